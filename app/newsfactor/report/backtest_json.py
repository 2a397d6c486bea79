"""A backtest as JSON."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from pydantic_core import to_jsonable_python

from newsfactor.backtest.event_study import EventMoves
from newsfactor.backtest.limit_study import LimitStudy
from newsfactor.backtest.placebo import SHUFFLES, Placebo
from newsfactor.backtest.study import Skill
from newsfactor.backtest.verdict import LEVEL
from newsfactor.market.horizons import HORIZONS
from newsfactor.model.interpret import neighbour_sector_share
from newsfactor.operations.models.backtesting import Backtest
from newsfactor.scoring.intervals import estimate_mean

CEILING_NOTE = (
    "The hindsight figures are a ceiling: they use opening prices, which nobody knows in advance. Index futures and "
    "pre-market quotes come close, but cannot earn it all."
)


def backtest_document(backtest: Backtest) -> dict[str, Any]:
    study, metadata = backtest.study, backtest.model.metadata

    def by_horizon(score: Callable[[Skill], object]) -> dict[str, object]:
        return {horizon: score(skill) for horizon, skill in study.skill.items()}

    document = {
        "model": {
            "id": backtest.model.id,
            **metadata.model_dump(include={"preset", "synthetic", "train", "validation"}),
        },
        "from": study.market.days[0].date(),
        "to": study.market.days[-1].date(),
        "days": len(study.days),
        "trading_days": len(study.market.days),
        "stocks": len(study.market.tickers),
        "verdict": {**asdict(study.verdict), "interval_level": LEVEL},
        "warnings": backtest.caveats,
        "source": backtest.source,
        "accuracy": study.accuracy,
        **study.scores,
        "gain_from_news": {
            horizon: {measure: gains[horizon] for measure, gains in study.gain_from_news.items()}
            for horizon in HORIZONS
        },
        "quotes": study.quotes,
        "quintiles": by_horizon(lambda skill: skill.quintiles),
        "calibration": study.calibration,
        "placebo": {
            "shuffles": SHUFFLES,
            "accuracy": by_horizon(lambda skill: _placebo(skill.accuracy_placebo)),
            "rank_ic": by_horizon(lambda skill: _placebo(skill.rank_placebo)),
            "daily_return": {name: _placebo(strategy.placebo) for name, strategy in study.strategies.items()},
        },
        "cost_bps": study.rules.cost_bps,
        "top_k": study.rules.top_k,
        "trading": study.trading,
        "strategies": study.profits,
        "monthly_returns": study.monthly_returns,
        "limit_orders": _limit_orders(study.limits),
        "size": {
            **asdict(study.sizes.overall),
            "by_year": study.sizes.by_year,
            "by_tenth": study.sizes.by_tenth,
            "log_likelihood_gain": study.sizes.log_likelihood_gain,
        },
        "neighbour_sector_share": neighbour_sector_share(backtest.newest_model),
        "walk_forward": _walk_forward(backtest),
        "events": None if backtest.events is None else _events(backtest.events),
    }
    return dict(to_jsonable_python(document))


def _walk_forward(backtest: Backtest) -> dict[str, object] | None:
    if backtest.retraining is None:
        return None
    return {
        "window": "sliding" if backtest.retraining.sliding else "expanding",
        "retrain_every": backtest.retraining.days,
        "folds": [
            {
                "model": model.id,
                "train": fold.plan.train,
                "validation": fold.plan.validation,
                "test": fold.test,
                **backtest.study.scores_within(fold.test),
            }
            for fold, model in backtest.folds
        ],
    }


def _events(events: dict[str, EventMoves]) -> dict[str, object]:
    return {name: {"count": event.count, "sign": event.sign, **event.moves} for name, event in events.items()}


def _limit_orders(limits: LimitStudy | None) -> dict[str, object] | None:
    if limits is None:
        return None
    return {
        "cost_bps": limits.cost_bps,
        "served": limits.served,
        "by_year": limits.by_year,
        "trial": limits.trial,
        "controls": limits.controls,
        "gain_over_controls_bps": limits.gain_over_controls,
        "stress": limits.stress,
        "ceiling": {"note": CEILING_NOTE, **limits.ceiling} if limits.ceiling else None,
    }


def _placebo(placebo: Placebo | None) -> dict[str, object] | None:
    if placebo is None:
        return None
    return {
        "shuffled": placebo.expected,
        "gain": estimate_mean(placebo.daily_gain),
        "p_value": placebo.p_value,
    }

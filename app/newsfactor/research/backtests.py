"""A backtest on frames, and its result as tables."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from newsfactor import shipped
from newsfactor.backtest.event_study import WINDOWS
from newsfactor.backtest.quote_study import NewsAndQuotes
from newsfactor.backtest.study import Study, TradingRules
from newsfactor.backtest.walk_forward import RetrainingSchedule, plan_period
from newsfactor.dataset.loading import load_dataset
from newsfactor.errors import InputError
from newsfactor.market.horizons import HORIZONS
from newsfactor.messages import Caveat
from newsfactor.model.metadata import Span
from newsfactor.model.model import Model as StoredModel
from newsfactor.operations.models.backtesting import Backtest, backtest_dataset
from newsfactor.operations.models.registry import require_folder, shipped_model
from newsfactor.report import backtest_text
from newsfactor.report.backtest_json import backtest_document
from newsfactor.research.arguments import (
    Day,
    FilePath,
    optional_day,
    path_of,
    require_choice,
    require_count,
    require_number,
)
from newsfactor.research.display import Block, as_html, as_text, in_python, progress_for, warn, worded_errors
from newsfactor.research.frames import Earnings, FrameData, News, Prices, Quotes, Stocks
from newsfactor.research.models import Model, model_of
from newsfactor.scoring.intervals import Estimate
from newsfactor.scoring.scores import ScoreTable
from newsfactor.training.parallel import workers

WalkForward = Literal["expanding", "sliding"]

_HIGHEST_COST_BPS = 1000
_RETRAIN_EVERY = 63


class BacktestResult:
    """What `backtest` gives. Jupyter shows its verdict, warnings and tables."""

    def __init__(self, backtest: Backtest, warnings: dict[str, str]) -> None:
        self._backtest = backtest
        self.warnings = warnings

    @property
    def verdict(self) -> str:
        """Whether the model shows skill, and whether that survives costs."""
        return self._backtest.study.verdict.headline

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """A row for each day with news and each stock listed on it, indexed by date and ticker.

        The columns are those of `Model.forecast`. A day's row was known before that day's open.
        """
        return self._backtest.forecast.table()

    @cached_property
    def summary(self) -> pd.DataFrame:
        """`value`, and its 95% interval from `low` to `high`, indexed by `measure` and `of`.

        `accuracy`, `always_up`, `gain_over_always_up`, `matthews` and `rank_ic` are of `close_to_close`, which cannot
        be traded, and of `open_to_close`. `daily_return`, `daily_return_net` and `break_even_bps` are of each strategy.
        With no open-to-close forecast, its scores are NaN and the strategies that need it hold cash.
        With quotes, `news_alone_accuracy`, `quotes_alone_rank_ic`, `both_accuracy` and the like score the
        close-to-close calls on both horizons, on the days that had quotes, as does `always_up_with_quotes`.
        """
        rows = [
            {"measure": measure, "of": subject, **(asdict(estimate) if estimate else {})}
            for measure, subject, estimate in _summary_rows(self._backtest.study)
        ]
        table = pd.DataFrame(rows, columns=["measure", "of", "value", "low", "high"])
        return table.set_index(["measure", "of"]).astype(float)

    @cached_property
    def events(self) -> pd.DataFrame:
        """An event study: what stocks did after each event that the model read, indexed by `event`.

        `count` is of stock-mornings, however many articles told of each. Only the articles that a forecast reads
        count, so none from trading hours. `overnight`, which cannot be traded, `open_to_close`, `next_1_day`,
        `next_5_days` and `next_20_days` are mean log returns less beta × the average stock's. The last three run from
        that day's close. `sign` is 1 for good news, −1 for bad and else 0; the moves are not multiplied by it.

        Each move has a 95% interval, such as `overnight_low` to `overnight_high`, which allows for events on the same
        days and for overlapping windows, and is NaN with fewer than five mornings. `overnight_count` and the like are
        the events behind each mean: a window that lacks a price, or ends after the tested period, is left out.
        There are no rows for a model that only counts words, as the paper preset does.
        """
        events = self._backtest.events or {}
        columns = {"count": np.array([event.count for event in events.values()], int)}
        details = {"sign": np.array([event.sign for event in events.values()], int)}
        for window in WINDOWS:
            moves = [event.moves[window] for event in events.values()]
            columns[window] = np.array([move.value for move in moves], float)
            details[f"{window}_low"] = np.array([move.low for move in moves], float)
            details[f"{window}_high"] = np.array([move.high for move in moves], float)
            details[f"{window}_count"] = np.array([move.count for move in moves], int)
        return pd.DataFrame(columns | details, pd.Index(list(events), dtype="str", name="event"))

    @cached_property
    def returns(self) -> pd.DataFrame:
        """Days × series of simple returns: each strategy before costs and, as `NAME_net`, after; then benchmarks."""
        return pd.DataFrame(self._backtest.study.daily_returns).rename_axis("date")

    def to_dict(self) -> dict[str, Any]:
        """Every figure, as `newsfactor backtest --format json` prints it."""
        return backtest_document(self._backtest)

    def to_html(self, path: FilePath) -> None:
        """Writes the full report, as one file that opens offline."""
        # Matplotlib is slow to import, and nothing else here draws.
        from newsfactor.report.page import render_page

        file = path_of(path)
        require_folder(file)
        file.write_text(render_page(self._backtest), encoding="utf-8")

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())

    def _blocks(self) -> Iterator[Block]:
        backtest, study = self._backtest, self._backtest.study
        yield backtest_text.subtitle(backtest)
        yield self.verdict
        for question, finding in backtest_text.questions(study).items():
            yield f"{question} {finding.text}"
        for warning in backtest_text.warnings(backtest):
            yield f"Warning: {warning}"
        yield from backtest_text.score_tables(backtest)


def _summary_rows(study: Study) -> Iterator[tuple[str, str, Estimate | None]]:
    """The measure, the horizon or strategy that it is of, and its estimate."""
    scores = {"accuracy": study.accuracy["model"], "always_up": study.accuracy["always_up"], **study.scores}
    for measure, row in scores.items():
        for horizon in HORIZONS:
            is_scored = measure == "always_up" or horizon in study.called_horizons
            yield measure, horizon, row[horizon] if is_scored else None
    if study.quotes:
        for measure, row in _quote_scores(study.quotes).items():
            for horizon in HORIZONS:
                yield measure, horizon, row[horizon]
    for measure in ("daily_return", "daily_return_net", "break_even_bps"):
        for strategy, profit in study.profits.items():
            yield measure, strategy, getattr(profit, measure)


def _quote_scores(quotes: NewsAndQuotes) -> ScoreTable:
    return {
        "news_alone_accuracy": quotes.news_alone.accuracy,
        "news_alone_rank_ic": quotes.news_alone.rank_ic,
        "quotes_alone_accuracy": quotes.quotes_alone.accuracy,
        "quotes_alone_rank_ic": quotes.quotes_alone.rank_ic,
        "both_accuracy": quotes.both.accuracy,
        "both_rank_ic": quotes.both.rank_ic,
        "always_up_with_quotes": quotes.always_up,
    }


def backtest(
    model: Model | FilePath,
    news: pd.DataFrame | News,
    prices: pd.DataFrame | Prices,
    stocks: pd.DataFrame | Stocks | None = None,
    *,
    quotes: pd.DataFrame | Quotes | None = None,
    earnings: pd.DataFrame | Earnings | None = None,
    start: Day | None = None,
    end: Day | None = None,
    cost_bps: float | None = None,
    limit_cost_bps: float | None = None,
    top_k: int = TradingRules.top_k,
    walk_forward: WalkForward | None = None,
    retrain_every: int | None = None,
    prior: Model | FilePath | None = None,
    jobs: int = 1,
    verbose: bool = False,
) -> BacktestResult:
    """Scores a model against baselines, costs and luck, as `newsfactor backtest` does.

    Args:
        model: a `Model`, a shipped model's name or a path.
        news: a row an article, as for `News`, from half a year before `start` or earlier.
        prices: as for `Prices`, from a year before `start` or earlier. With `^GSPC`, results are set against it.
        stocks: as for `Stocks`. `from` and `until` keep a stock out of the days when it was not on the list.
            With `walk_forward` these are the stocks that are trained on; by default the model's, without aliases.
        quotes: trades from outside the regular hours, as for `Quotes`.
        earnings: the dates of reports, as for `Earnings`.
        start: the first day. By default the first that the model has not seen.
        end: the last day. By default the last with news and prices.
        cost_bps: the cost of each purchase and each sale, in basis points; by default 5.
        limit_cost_bps: the same for limit orders, which cross no spread; by default `cost_bps` if that is given,
            and else 2.5.
        top_k: how many stocks the top-k strategy holds.
        walk_forward: retrain with the model's settings as the period goes on, on a span that grows or slides.
        retrain_every: the trading days in a fold, by default 63.
        prior: for `walk_forward` with a loaded model that was trained from a prior, unless that is a shipped one.
        jobs: folds to train at once; -1 is one for each core.
        verbose: print each step to standard error.
    """
    require_count(jobs, "jobs", least=-1)
    rules = _rules(cost_bps, limit_cost_bps, top_k)
    retraining, progress = _retraining(walk_forward, retrain_every), progress_for(verbose)
    with worded_errors(), workers(jobs, None):
        given, first, last = model_of(model, "model"), optional_day(start, "start"), optional_day(end, "end")
        tested = given._model
        prior_of_folds = _prior(given, prior) if retraining else None
        data = FrameData.read(news, prices, stocks, quotes, earnings)
        news_span, price_span = data.news_span(), data.price_span()
        if news_span is None or price_span is None:
            raise InputError(f"a backtest needs {'prices' if news_span else 'news'}, and none was given")
        period = plan_period(tested, Span(*news_span), Span(*price_span), first, last, retraining)
        dataset = load_dataset(data, period.dataset_span.first, period.test.last)
        dataset = replace(dataset, stocks=dataset.stocks or tested.stocks())
        panel = data.prices(period.price_span.first, period.test.last)
        result = backtest_dataset(tested, dataset, panel, period, rules, prior_of_folds, progress)
    caveats = [Caveat(caveat.code, in_python(caveat.message)) for caveat in result.caveats]
    return BacktestResult(replace(result, caveats=caveats), warn(caveats))


def _rules(cost_bps: float | None, limit_cost_bps: float | None, top_k: int) -> TradingRules:
    require_count(top_k, "top_k")
    for name, cost in (("cost_bps", cost_bps), ("limit_cost_bps", limit_cost_bps)):
        if cost is not None:
            require_number(cost, name, 0, _HIGHEST_COST_BPS)
    return TradingRules.given(cost_bps, int(top_k), limit_cost_bps)


def _retraining(walk_forward: WalkForward | None, every: int | None) -> RetrainingSchedule | None:
    require_choice(walk_forward, "walk_forward", (None, *get_args(WalkForward)))
    if every is not None:
        require_count(every, "retrain_every")
        if walk_forward is None:
            raise InputError(
                "retrain_every needs walk_forward='expanding' or 'sliding'", field="retrain_every"
            )
    return (
        RetrainingSchedule(int(every or _RETRAIN_EVERY), walk_forward == "sliding") if walk_forward else None
    )


def _prior(model: Model, named: Model | FilePath | None) -> StoredModel | None:
    """The one that the model was trained from."""
    if not (ancestors := model._model.metadata.priors):
        if named is not None:
            raise InputError("the model was trained without a prior, and so are its folds", field="prior")
        return None
    wanted = ancestors[-1].id
    candidates = [model._prior, *map(shipped_model, shipped.MODELS)]
    for candidate in candidates if named is None else [model_of(named, "prior")._model]:
        if candidate and candidate.id == wanted:
            return candidate
    raise InputError(
        f"walk_forward trains as the model was trained, from the model {wanted}; give that as prior=",
        field="prior",
    )

"""Trains a challenger with the serving model as its prior, and compares the two on days that neither has seen."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from newsfactor.dataset.loading import load_dataset
from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.model.model import Model
from newsfactor.model.plan import Span, TrainingOptions
from newsfactor.model.span_forecast import forecast_span
from newsfactor.operations.forecasts.publishing import utc_now
from newsfactor.operations.models.adapting import adapt_to_stored
from newsfactor.operations.models.registry import keep, resolve_model, serving_name
from newsfactor.operations.models.training import TrainingRequest, train_on_stored
from newsfactor.progress import Progress, silent
from newsfactor.scoring import scores
from newsfactor.scoring.intervals import Estimate, estimate_mean
from newsfactor.store.reader import Reader
from newsfactor.store.store import Store


class Comparison(NamedTuple):
    """On one horizon, over the stocks and days that both models call."""

    serving_accuracy: Estimate
    challenger_accuracy: Estimate
    always_up: Estimate
    rank_ic_gain: Estimate

    @classmethod
    def of(
        cls, serving: pd.DataFrame, challenger: pd.DataFrame, returns: pd.DataFrame
    ) -> "Comparison | None":
        serving, challenger = serving.align(challenger, join="inner")
        serving, challenger = serving.where(challenger.notna()), challenger.where(serving.notna())
        old, new = scores.accuracy(serving, returns), scores.accuracy(challenger, returns)
        up = scores.always_up_accuracy(serving, returns)
        gain = estimate_mean(
            scores.daily_rank_ic(challenger, returns) - scores.daily_rank_ic(serving, returns)
        )
        return cls(old, new, up, gain) if old and new and up and gain else None

    def __str__(self) -> str:
        return (
            f"accuracy {_shown(self.challenger_accuracy, '.1%')} against {_shown(self.serving_accuracy, '.1%')}, "
            f"always up {_shown(self.always_up, '.1%')}; gain in rank IC {_shown(self.rank_ic_gain, '+.3f')}"
        )


def is_better(close_to_close: Comparison, open_to_close: Comparison | None) -> bool:
    """A significantly higher rank IC, no lower accuracy, and an open-to-close rank IC not significantly lower."""
    accurate = close_to_close.challenger_accuracy.value >= close_to_close.serving_accuracy.value
    at_best = open_to_close.rank_ic_gain.high if open_to_close else None
    return close_to_close.rank_ic_gain.above_zero and accurate and (at_best is None or at_best >= 0)


@dataclass(frozen=True)
class Challenge:
    serving_id: str
    challenger_id: str
    tested: Span
    close_to_close: Comparison
    open_to_close: Comparison | None
    promoted: bool

    @property
    def text(self) -> str:
        if self.promoted:
            verdict = "It is better, and now serves."
        elif is_better(self.close_to_close, self.open_to_close):
            verdict = (
                f"It is better, but was not promoted: `newsfactor models activate {self.challenger_id}`."
            )
        else:
            verdict = "It is not shown to be better, so nothing changes."
        return (
            f"Challenger {self.challenger_id} against {self.serving_id} on {self.tested}, with 95% intervals.\n"
            f"Close to close: {self.close_to_close}.\n"
            f"Open to close: {self.open_to_close or 'no opens to score'}.\n{verdict}"
        )


def challenge(
    store: Store, test_days: int, promote: bool, cache_dir: Path | None, progress: Progress = silent
) -> Challenge:
    """The challenger is registered whatever the result. With `promote`, one that is better is activated."""
    serving = resolve_model(store, None)
    with store.reading() as db:
        trained, tested = _spans(db, serving, test_days)
    inherited = {name: getattr(serving.metadata.plan, name) for name in TrainingOptions.model_fields}
    options = TrainingOptions(**inherited | {"refit": True})
    request = TrainingRequest(train=trained, options=options, prior=serving)
    challenger = train_on_stored(store, request, cache_dir, progress)

    progress(f"comparing the two on {tested}")
    with store.reading() as db:
        # Training leaves out stocks with few returns, and bots may be asking for those.
        if set(serving.tickers) - set(challenger.tickers):
            challenger = adapt_to_stored(db, challenger, progress, until=trained.last)
        dataset = load_dataset(db, tested.first, tested.last, cache_dir)
    old, new = (forecast_span(model, dataset, tested.first, tested.last) for model in (serving, challenger))
    close_to_close = Comparison.of(old.log_return, new.log_return, dataset.prices.close_to_close())
    open_to_close = Comparison.of(
        old.open_to_close_log_return, new.open_to_close_log_return, dataset.prices.open_to_close()
    )
    if close_to_close is None:
        raise InputError(f"too little data: the two models share too few stocks with prices on {tested}")
    with store.writing() as writer:
        # The prior too, for a roll-back, and for a backtest that walks forward from it.
        keep(writer, serving)
        keep(writer, challenger)
        # A model that someone has activated meanwhile was not in the comparison.
        promoted = promote and is_better(close_to_close, open_to_close) and serving_name(writer) == serving.id
        if promoted:
            writer.models.activate(challenger.id, utc_now())
    return Challenge(serving.id, challenger.id, tested, close_to_close, open_to_close, promoted)


def _spans(db: Reader, serving: Model, test_days: int) -> tuple[Span, Span]:
    """The newest days are held back for the test, and all before them are for training."""
    priced = db.price_span()
    # An adapted model has seen prices that are later than its news.
    seen_until = max(serving.metadata.seen_until, serving.metadata.stocks_as_of)
    days: list[date] = sorted(db.news_stamps(*priced)) if priced else []
    unseen = [day for day in days[1:] if day > seen_until]
    if len(unseen) < test_days:
        raise InputError(
            f"too little data: the serving model has seen the days to {seen_until}, and {len(unseen)} later ones "
            f"have news and prices; a comparison needs {test_days}"
        )
    tested = Span(unseen[-test_days], unseen[-1])
    return Span(days[0], trading_calendar().previous_day(tested.first)), tested


def _shown(estimate: Estimate, form: str) -> str:
    interval = f" ({estimate.low:{form}} to {estimate.high:{form}})" if estimate.low is not None else ""
    return f"{estimate.value:{form}}{interval}"

"""Trains a challenger with the serving model as its prior, and compares the two on days that neither has seen."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from pydantic import TypeAdapter

from newsfactor.dataset.loading import load_dataset
from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.messages import Progress, silent
from newsfactor.model.forecaster import forecast_span
from newsfactor.model.metadata import Span, TrainingOptions
from newsfactor.model.model import Model
from newsfactor.operations.models.adapting import adapt_to_stored
from newsfactor.operations.models.registry import (
    choose,
    chosen_id,
    find_model,
    keep,
    resolve_model,
    serving_name,
)
from newsfactor.operations.models.training import TrainingRequest, train_on_stored
from newsfactor.scoring import scores
from newsfactor.scoring.intervals import Estimate
from newsfactor.store.store import Store
from newsfactor.store.transactions import Reader, Writer
from newsfactor.training.adapting import dated_list, with_list

# In rank IC, about a tenth of what the shipped model scores. A near copy gains far less, and yet significantly.
SMALLEST_GAIN = 0.01
_LAST_CHALLENGE = "last challenge"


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
        gain = scores.rank_ic_gain(challenger, serving, returns)
        return cls(old, new, up, gain) if old and new and up and gain else None

    def __str__(self) -> str:
        return (
            f"accuracy {_shown(self.challenger_accuracy, '.1%')} against {_shown(self.serving_accuracy, '.1%')}, "
            f"always up {_shown(self.always_up, '.1%')}; gain in rank IC {_shown(self.rank_ic_gain, '+.3f')}"
        )


def is_better(close_to_close: Comparison, open_to_close: Comparison | None) -> bool:
    """A significant gain in rank IC that is worth a change, no lower accuracy, and no clear loss from open to close."""
    gain = close_to_close.rank_ic_gain
    is_as_accurate = close_to_close.challenger_accuracy.value >= close_to_close.serving_accuracy.value
    loses_from_the_open = open_to_close is not None and open_to_close.rank_ic_gain.below_zero
    return gain.above_zero and gain.value >= SMALLEST_GAIN and is_as_accurate and not loses_from_the_open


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
            verdict = (
                f"It is not shown to be better, by {SMALLEST_GAIN} in rank IC at least, so nothing changes."
            )
        return (
            f"Challenger {self.challenger_id} against {self.serving_id} on {self.tested}, with 95% intervals.\n"
            f"Close to close: {self.close_to_close}.\n"
            f"Open to close: {self.open_to_close or 'no opens to score'}.\n{verdict}"
        )


_RECORD = TypeAdapter(Challenge)


def challenge(
    store: Store, test_days: int, promote: bool, cache_dir: Path | None, progress: Progress = silent
) -> Challenge:
    """The challenger is registered whatever the result. With `promote`, one that is better is activated.

    Days judge one challenger only, or one of many would win by chance. Asked again, they give the same verdict.
    """
    serving = resolve_model(store, None)
    with store.reading() as db:
        chosen = find_model(db, chosen_id(db, serving.id))
        trained, tested = _spans(db, chosen, test_days)
        earlier = _earlier_challenge(db, serving, tested, test_days)
    if earlier:
        progress(f"a challenger was tried on {tested} already, and its verdict stands")
        with store.writing() as writer:
            return _promote_and_record(writer, earlier, promote)

    incumbent = serving
    if serving.metadata.stocks_as_of >= tested.first:
        # The schedule has adapted it to prices of the test, so it is tested as it would have been before those.
        with store.reading() as db:
            incumbent = adapt_to_stored(db, chosen, progress, until=trained.last)
    challenger = _train(store, incumbent, trained, cache_dir, progress)
    progress(f"comparing the two on {tested}")
    close_to_close, open_to_close = _compare(store, incumbent, challenger, tested, cache_dir)
    with store.writing() as writer:
        # Another may have been tried while this one was trained.
        if earlier := _earlier_challenge(writer, serving, tested, test_days):
            return _promote_and_record(writer, earlier, promote)
        # The others too, for a roll-back, and for a backtest that walks forward from the prior.
        for model in {each.id: each for each in (serving, incumbent, challenger)}.values():
            keep(writer, model)
        result = Challenge(serving.id, challenger.id, tested, close_to_close, open_to_close, promoted=False)
        return _promote_and_record(writer, result, promote)


def _earlier_challenge(db: Reader, serving: Model, tested: Span, test_days: int) -> Challenge | None:
    """The last challenge, if it was this very one. Any other on some of the same days is refused."""
    record = db.cursors.get(_LAST_CHALLENGE)
    last = _RECORD.validate_python(record) if record else None
    if last is None or last.tested.last < tested.first:
        return None
    if (last.serving_id, last.tested) == (serving.id, tested) and not last.promoted:
        return last
    raise InputError(
        f"the challenger {last.challenger_id} was tried on {last.tested}, and days judge one challenger only; "
        f"the next needs {test_days} later trading days"
    )


def _promote_and_record(db: Writer, result: Challenge, promote: bool) -> Challenge:
    # A model that someone has activated meanwhile was not in the comparison.
    if (
        promote
        and is_better(result.close_to_close, result.open_to_close)
        and serving_name(db) == result.serving_id
    ):
        choose(db, result.challenger_id)
        result = replace(result, promoted=True)
    db.cursors.put(_LAST_CHALLENGE, _RECORD.dump_python(result, mode="json"))
    return result


def _train(store: Store, serving: Model, trained: Span, cache_dir: Path | None, progress: Progress) -> Model:
    inherited = {name: getattr(serving.metadata.plan, name) for name in TrainingOptions.model_fields}
    options = TrainingOptions(**inherited | {"refit": True})
    request = TrainingRequest(train=trained, options=options, prior=serving)
    challenger = train_on_stored(store, request, cache_dir, progress)
    # Training leaves out stocks with few returns, and bots may be asking for those.
    if set(serving.tickers) - set(challenger.tickers):
        with store.reading() as db:
            challenger = adapt_to_stored(db, challenger, progress, until=trained.last)
    # Training does not make an old list new.
    return with_list(challenger, dated_list(challenger.stocks(), [serving], challenger.metadata.stocks_as_of))


def _compare(
    store: Store, serving: Model, challenger: Model, tested: Span, cache_dir: Path | None
) -> tuple[Comparison, Comparison | None]:
    with store.reading() as db:
        dataset = load_dataset(db, tested.first, tested.last, cache_dir)
    old, new = (forecast_span(model, dataset, tested.first, tested.last) for model in (serving, challenger))
    close_to_close = Comparison.of(
        old.frame(old.log_return), new.frame(new.log_return), dataset.prices.close_to_close()
    )
    open_to_close = Comparison.of(
        old.frame(old.open_to_close_log_return),
        new.frame(new.open_to_close_log_return),
        dataset.prices.open_to_close(),
    )
    if close_to_close is None:
        raise InputError(f"too little data: the two models share too few stocks with prices on {tested}")
    return close_to_close, open_to_close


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

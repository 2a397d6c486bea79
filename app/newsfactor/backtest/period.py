"""Which days a backtest covers, and which it needs news and prices for."""

from dataclasses import dataclass
from datetime import date

from newsfactor.backtest.baselines import LAGS
from newsfactor.backtest.folds import Fold, plan_folds
from newsfactor.backtest.tested_market import HISTORY_DAYS
from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.model.model import Model
from newsfactor.model.plan import Span
from newsfactor.option_names import option


@dataclass(frozen=True)
class Retraining:
    """Every `days` trading days, on a span that keeps its length if `sliding` and else grows."""

    days: int
    sliding: bool


@dataclass(frozen=True)
class Period:
    """`test` is the part of `asked` that has both news and prices. Without retraining there are no folds."""

    asked: Span
    test: Span
    retraining: Retraining | None
    folds: list[Fold]

    @property
    def dataset_span(self) -> Span:
        """For `load_dataset`, which adds the warm-up."""
        return Span(self.folds[0].plan.train.first if self.folds else self.test.first, self.test.last)

    @property
    def price_span(self) -> Span:
        """Baselines look further back than the model does."""
        return Span(trading_calendar().previous_day(self.test.first, HISTORY_DAYS + LAGS + 1), self.test.last)


def plan_period(
    model: Model,
    news: Span,
    prices: Span,
    first: date | None = None,
    last: date | None = None,
    retraining: Retraining | None = None,
) -> Period:
    """`news` and `prices` are the spans that exist. Without dates, it is all of them that the model has not seen."""
    common = Span(max(news.first, prices.first), min(news.last, prices.last))
    if common.first > common.last:
        raise InputError(f"the news ({news}) and prices ({prices}) have no day in common")
    asked = _asked(model, first, last, common)
    test = Span(max(asked.first, common.first), min(asked.last, common.last))
    folds = []
    if retraining:
        folds = plan_folds(
            model.metadata.plan, test, retraining.days, sliding=retraining.sliding, earliest=common.first
        )
    return Period(asked, test, retraining, folds)


def _asked(model: Model, given_first: date | None, given_last: date | None, common: Span) -> Span:
    calendar, seen_until = trading_calendar(), model.metadata.seen_until
    first = given_first or max(calendar.next_day(seen_until), common.first)
    last = given_last or common.last
    if given_first is None and first > last:
        raise InputError(
            f"the model has seen the days up to {seen_until}, which leaves none to test by {last}; "
            f"add later days, or choose a period with {option('start')} and {option('end')}"
        )
    if given_last is not None and first > last:
        raise InputError(f"{option('start', first)} is after {option('end', last)}")
    if first > common.last or last < common.first:
        raise InputError(f"the period lies outside the days with both news and prices, which are {common}")
    if not calendar.days(first, last):
        raise InputError(f"there is no trading day from {first} to {last}")
    return Span(first, last)

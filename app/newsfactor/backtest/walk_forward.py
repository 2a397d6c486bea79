"""A backtest's days, their folds, and the forecasts of a model that is retrained for each fold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from joblib import parallel_config

from newsfactor.backtest.baselines import AR_LAGS
from newsfactor.backtest.tested_market import HISTORY_DAYS
from newsfactor.dataset.loading import Dataset
from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.messages import Progress, option
from newsfactor.model.forecast import Forecast
from newsfactor.model.forecaster import forecast_span
from newsfactor.model.metadata import Plan, Span
from newsfactor.model.model import Model
from newsfactor.training.parallel import run_each
from newsfactor.training.run import train


@dataclass(frozen=True)
class RetrainingSchedule:
    """Every `days` trading days, on a span that keeps its length if `sliding` and else grows."""

    days: int
    sliding: bool


@dataclass(frozen=True)
class Fold:
    """A part of the period, with a training plan that ends before it begins."""

    plan: Plan
    test: Span


@dataclass(frozen=True)
class Period:
    """`test` is the part of `asked` that has both news and prices. Without retraining there are no folds."""

    asked: Span
    test: Span
    retraining: RetrainingSchedule | None
    folds: list[Fold]

    @property
    def dataset_span(self) -> Span:
        """For `load_dataset`, which adds the warm-up."""
        return Span(self.folds[0].plan.train.first if self.folds else self.test.first, self.test.last)

    @property
    def price_span(self) -> Span:
        """Baselines look further back than the model does."""
        return Span(
            trading_calendar().previous_day(self.test.first, HISTORY_DAYS + AR_LAGS + 1), self.test.last
        )


def plan_period(
    model: Model,
    news: Span,
    prices: Span,
    first: date | None = None,
    last: date | None = None,
    retraining: RetrainingSchedule | None = None,
) -> Period:
    """`news` and `prices` are the spans that exist. Without dates, it is all of them that the model has not seen."""
    common = Span(max(news.first, prices.first), min(news.last, prices.last))
    if common.first > common.last:
        raise InputError(f"the news ({news}) and prices ({prices}) have no day in common")
    asked = _asked_span(model, first, last, common)
    test = Span(max(asked.first, common.first), min(asked.last, common.last))
    folds = []
    if retraining:
        folds = plan_folds(
            model.metadata.plan, test, retraining.days, sliding=retraining.sliding, earliest=common.first
        )
    return Period(asked, test, retraining, folds)


def _asked_span(model: Model, given_first: date | None, given_last: date | None, common: Span) -> Span:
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


def plan_folds(template: Plan, test: Span, days: int, *, sliding: bool, earliest: date) -> list[Fold]:
    """Folds of `days` trading days, validated on as many days just before as `template` was.

    Training takes the days before those: back to the template's first, or as many as it had if `sliding`, but
    none before `earliest`.
    """
    calendar = trading_calendar()
    training_days = len(calendar.days(template.train.first, template.train.last))
    validation_days = len(calendar.days(template.validation.first, template.validation.last))
    tested = calendar.days(test.first, test.last)
    folds = []
    for start in range(0, len(tested), days):
        fold = tested[start : start + days]
        validation = Span(calendar.previous_day(fold[0], validation_days), calendar.previous_day(fold[0]))
        first = calendar.previous_day(validation.first, training_days) if sliding else template.train.first
        training = Span(max(first, earliest), calendar.previous_day(validation.first))
        if training.first > training.last:
            raise InputError(
                f"walk-forward has no days to train on before {fold[0]}: validation takes {validation}, and "
                f"training cannot begin before {training.first}; choose a later {option('start')}"
            )
        plan = template.model_copy(update={"train": training, "validation": validation})
        folds.append(Fold(plan, Span(fold[0], fold[-1])))
    return folds


def walk_forward(
    dataset: Dataset, folds: Sequence[Fold], prior: Model | None, progress: Progress
) -> tuple[list[Model], Forecast]:
    """Each fold's model, and their forecasts in a row. It runs wherever joblib has been pointed."""
    models, forecasts = [], []
    progress(f"Training {len(folds)} models, one for each fold")
    results = run_each(_train_and_forecast, ((dataset, fold, prior) for fold in folds))
    for fold, (model, forecast) in zip(folds, results, strict=True):
        models.append(model)
        forecasts.append(forecast)
        progress(f"Fold {len(models)} of {len(folds)} done: {fold.test}")
    return models, Forecast.concatenate(forecasts)


def _train_and_forecast(dataset: Dataset, fold: Fold, prior: Model | None) -> tuple[Model, Forecast]:
    try:
        # The folds already fill the workers, so each searches on its own.
        with parallel_config(backend="sequential"):
            model = train(_known_before(dataset, fold.test.first), fold.plan, prior=prior)
    except InputError as error:
        raise InputError(f"cannot train the model for {fold.test} on {fold.plan.train}: {error}") from None
    return model, forecast_as_known(model, dataset, fold.test.first, fold.test.last)


def forecast_as_known(model: Model, dataset: Dataset, first: date, last: date) -> Forecast:
    """Each day's forecast, for the companies that held the tickers then.

    Loaded prices leave out every earlier holder of a reused ticker. In a backtest that would be survivorship bias:
    the companies that were about to fail or be bought would be missing from the days on which they still traded. So
    the period is forecast in parts, each beginning on the morning after a reuse showed. On days before its own stock
    list, a model keeps to the holders that it knows.
    """
    calendar = trading_calendar()
    known_from = max(first, calendar.next_day(model.metadata.stocks_as_of))
    after_reuses = {
        calendar.next_day(day) for day, ticker in dataset.prices.reuses() if ticker in model.tickers
    }
    later_starts = sorted(day for day in after_reuses if known_from < day <= last)
    starts, ends = [first, *later_starts], [*map(calendar.previous_day, later_starts), last]
    parts = [
        forecast_span(model, _known_before(dataset, max(start, known_from)), start, end)
        for start, end in zip(starts, ends, strict=True)
    ]
    return Forecast.concatenate(parts)


def _known_before(dataset: Dataset, day: date) -> Dataset:
    return replace(dataset, prices=dataset.prices.known_on(trading_calendar().previous_day(day)))

"""Chooses the training and validation spans that the user left open."""

from datetime import date, timedelta

from newsfactor.dataset.loading import StoredData
from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.exposures import MIN_PRICE_DAYS
from newsfactor.messages import option
from newsfactor.model.plan import Span
from newsfactor.training.sample import MIN_TRAINING_DAYS, MIN_TRAINING_DAYS_WITH_PRIOR, MIN_VALIDATION_DAYS

_VALIDATION_SHARE = 0.2
# The first close gives no return, and the days after it only build the baselines.
_WARM_UP = MIN_PRICE_DAYS + 1


def choose_spans(
    source: StoredData, train: Span | None, validation: Span | None, *, with_prior: bool = False
) -> tuple[Span, Span]:
    """Validation is by default the last fifth of the days with news and prices: of `train`, if that is given."""
    priced = source.price_span()
    if priced is None:
        raise InputError("too little data: no prices are stored; add them with `newsfactor import prices`")
    days = sorted(source.news_stamps(*priced))
    if not days:
        raise InputError(
            f"too little data: no news is stored for the days that have prices ({priced[0]} to {priced[1]}); "
            "add it with `newsfactor import news`"
        )
    if validation:
        return train or Span(min(days[0], _before(validation.first)), _before(validation.first)), validation
    fitted = MIN_TRAINING_DAYS_WITH_PRIOR if with_prior else MIN_TRAINING_DAYS
    fewest = _WARM_UP + fitted + MIN_VALIDATION_DAYS
    inside = [day for day in days if train is None or train.first <= day <= train.last]
    if len(inside) < (fewest - _WARM_UP if train else fewest):
        raise InputError(
            f"too little data: {len(inside)} trading days{f' of {train}' if train else ''} have both news and "
            f"prices. Training needs {_WARM_UP} to warm up, {fitted} to fit and {MIN_VALIDATION_DAYS} "
            f"to validate. It is of use with two years, or with three months and {option('prior')}"
        )
    held_back = max(round(_VALIDATION_SHARE * (len(inside) - fewest)), 0) + MIN_VALIDATION_DAYS
    first = inside[-held_back]
    return Span(inside[0], trading_calendar().previous_day(first)), Span(first, inside[-1])


def _before(day: date) -> date:
    return day - timedelta(days=1)

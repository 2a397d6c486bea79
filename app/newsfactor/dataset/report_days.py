"""Where each morning stands in a company's calendar of earnings, and how its stock took earlier reports."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.exposures import returns_of
from newsfactor.market.panel import PricePanel
from newsfactor.market.trailing import trailing_sum

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

# Two years hold eight reports. Models are trained with these, so a change needs a new model format.
REACTION_DAYS = 504
_A_QUARTER = 70
# Enough to know a company's habit at the start of those years, and to see past the longest weekend.
_BEFORE, _AFTER = timedelta(days=200), timedelta(days=10)


class ReportDays(NamedTuple):
    """For each stock, on one day or with a leading axis of days.

    `overnight` marks a report since the previous close or during the day, `tonight` one before the next open, and
    `day_before` one that the previous day's return answered. `in_calendar` marks a stock with a report in the last
    quarter or now. `reactions` counts the earlier reports with a return, and `reaction` is their mean size.
    """

    overnight: Mask
    tonight: Mask
    day_before: Mask
    in_calendar: Mask
    reactions: Array
    reaction: Array

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> "ReportDays":
        never, nothing = np.broadcast_to(False, shape), np.broadcast_to(0.0, shape)
        return cls(never, never, never, never, nothing, nothing)


def earnings_span(first: date, last: date) -> tuple[date, date]:
    """The dates of reports that `report_days` needs for these days."""
    return first_price_day(first) - _BEFORE, last + _AFTER


def first_price_day(first: date) -> date:
    """The earliest close that `report_days` looks at."""
    return trading_calendar().previous_day(first, REACTION_DAYS + 1)


def report_days(
    earnings: pd.DataFrame, prices: PricePanel, days: Sequence[date], tickers: Sequence[str]
) -> ReportDays:
    """`days` follow each other. A report with no time of day is taken to come when the company's last one did."""
    stock = pd.Index(tickers).get_indexer(earnings["ticker"])
    earnings, stock = earnings[stock >= 0], stock[stock >= 0]
    if earnings.empty:
        return ReportDays.none((len(days), len(tickers)))
    when = (
        earnings["when"].where(earnings["when"] != "").groupby(stock).ffill().fillna("before_open").to_numpy()
    )

    calendar = trading_calendar()
    span = calendar.days(first_price_day(days[0]), calendar.next_day(days[-1]))
    sessions, dates = np.array(span, "datetime64[s]"), earnings["date"].to_numpy("datetime64[s]")
    answered = np.searchsorted(sessions, dates + np.timedelta64(1, "D") * (when == "after_close"))
    in_span = (answered > 0) & (answered < len(span))
    answered, stock, dates, when = (values[in_span] for values in (answered, stock, dates, when))

    overnight, tonight = np.zeros((2, len(span), len(tickers)), bool)
    overnight[answered, stock] = True
    before_the_open = (when != "during") | (sessions[answered] != dates)
    tonight[answered[before_the_open] - 1, stock[before_the_open]] = True

    sizes = np.where(overnight, np.abs(returns_of(prices, span, tickers).close_to_close), np.nan)
    reactions = trailing_sum(np.isfinite(sizes).astype(float), REACTION_DAYS)
    reaction = trailing_sum(np.nan_to_num(sizes), REACTION_DAYS) / np.maximum(reactions, 1)
    in_calendar = overnight | tonight | (trailing_sum(overnight.astype(float), _A_QUARTER) > 0)
    found = (overnight, tonight, np.roll(overnight, 1, axis=0), in_calendar, reactions, reaction)
    return ReportDays._make(values[-len(days) - 1 : -1].copy() for values in found)

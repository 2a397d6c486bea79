"""What is known of each stock at a morning's cutoff besides news: its close, its last quote, and its earnings dates."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.market.calendar import Window, trading_calendar
from newsfactor.market.exposures import returns_of
from newsfactor.market.panel import PricePanel
from newsfactor.market.records import (
    RETIREMENTS,
    CorporateAction,
    Stock,
    in_order_of_effect,
    members,
    retired,
)
from newsfactor.market.trailing import trailing_sum
from newsfactor.news.mornings import place_times

Array = NDArray[np.float64]

# No news makes a large company's price this many times higher or lower overnight.
_SLIPPED_DECIMAL = np.log(6.0)

Mask = NDArray[np.bool_]

# Two years hold eight reports. Models are trained with these, so a change needs a new model format.
REACTION_DAYS = 504
_A_QUARTER = 70
# Enough to know a company's habit at the start of those years, and to see past the longest weekend.
_BEFORE, _AFTER = timedelta(days=200), timedelta(days=10)


class Standing(NamedTuple):
    """Days × stocks. `previous_close` is NaN where it is not known, and `has_action` marks ex-dates."""

    previous_close: NDArray[np.float64]
    listed: NDArray[np.bool_]
    has_action: NDArray[np.bool_]


def standing_of(
    prices: PricePanel,
    stocks: Sequence[Stock],
    actions: Sequence[CorporateAction],
    days: Sequence[date],
    tickers: Sequence[str],
) -> Standing:
    """A ticker that is not among `stocks` counts as listed, unless it has been retired."""
    calendar, by_ticker = trading_calendar(), {stock.ticker: stock for stock in stocks}
    previous_days = pd.DatetimeIndex([calendar.previous_day(day) for day in days])
    closes = prices.closes.reindex(index=previous_days, columns=list(tickers)).to_numpy(float, copy=True)
    has_action = np.zeros(closes.shape, bool)
    row, column = ({label: number for number, label in enumerate(labels)} for labels in (days, tickers))
    for action in in_order_of_effect(actions):
        if action.ex_date in row and action.ticker in column:
            cell = row[action.ex_date], column[action.ticker]
            has_action[cell] = True
            closes[cell] = _previous_close(closes[cell], action, _is_applied(prices, action))
    for ticker, day, kind, _ in actions:
        if kind in RETIREMENTS:
            by_ticker[ticker] = retired(by_ticker.get(ticker, Stock(ticker)), day)
    listed = members([by_ticker.get(ticker, Stock(ticker)) for ticker in tickers], days)
    return Standing(np.where(closes > 0, closes, np.nan), listed, has_action)


def _previous_close(close: float, action: CorporateAction, is_applied: bool) -> float:
    """On the morning of the action. A spin-off's worth may not be known yet, or be learnt from that day's open."""
    if action.kind == "spin_off" and (is_applied or not action.value):
        return np.nan
    return close if is_applied else action.price_after(close)


def _is_applied(prices: PricePanel, action: CorporateAction) -> bool:
    """Stored prices are on the basis of a stock's newest bar."""
    later = prices.closes.loc[pd.Timestamp(action.ex_date) :]
    return action.ticker in later and bool(later[action.ticker].notna().any())


class LastQuotes(NamedTuple):
    """For each stock, on one day or with a leading axis of days.

    `move` is a log move, and `age` is in hours before the cutoff. Both are NaN without a quote or a previous close.
    `slipped` marks a stock of which a quote was passed over, because its decimal point must be in the wrong place.
    """

    move: Array
    age: Array
    slipped: NDArray[np.bool_]

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> "LastQuotes":
        return cls(
            np.broadcast_to(np.nan, shape), np.broadcast_to(np.nan, shape), np.broadcast_to(False, shape)
        )


def in_mornings(quotes: pd.DataFrame, days: Sequence[date], window: Window) -> pd.DataFrame:
    """The quotes from a day's previous close up to its cutoff, with that `day`'s position and their `age`.

    One that a live pull brought only after the cutoff was not there to be used.
    """
    day, age = place_times(quotes["time"], days, replace(window, start="previous_close"))
    counts = day >= 0
    if "arrived" in quotes:
        hours_on_the_way = ((quotes["arrived"] - quotes["time"]) / pd.Timedelta(hours=1)).to_numpy()
        counts &= ~(hours_on_the_way >= age)
    return quotes.assign(day=day, age=age)[counts]


def last_quotes(quotes: pd.DataFrame, previous_close: Array, tickers: Sequence[str]) -> LastQuotes:
    """`quotes` are from `in_mornings`, in order of time. `previous_close` is days × stocks."""
    if quotes.empty:
        return LastQuotes.none(previous_close.shape)
    stock = pd.Index(tickers).get_indexer(quotes["ticker"])
    day, price, age = (quotes[name].to_numpy()[stock >= 0] for name in ("day", "price", "age"))
    cell = day * len(tickers) + stock[stock >= 0]
    move = np.log(price / previous_close.ravel()[cell])

    moves, ages = np.full((2, previous_close.size), np.nan)
    newest_first = np.flatnonzero(np.abs(move) < _SLIPPED_DECIMAL)[::-1]
    last = newest_first[np.unique(cell[newest_first], return_index=True)[1]]
    moves[cell[last]], ages[cell[last]] = move[last], age[last]
    slipped = np.zeros(previous_close.size, bool)
    slipped[cell[np.abs(move) >= _SLIPPED_DECIMAL]] = True
    return LastQuotes(*(values.reshape(previous_close.shape) for values in (moves, ages, slipped)))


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
    given = earnings["when"].where(earnings["when"] != "")
    when = given.groupby(stock).ffill().fillna("before_open").to_numpy()

    calendar = trading_calendar()
    span = calendar.days(first_price_day(days[0]), calendar.next_day(days[-1]))
    sessions, dates = np.array(span, "datetime64[s]"), earnings["date"].to_numpy("datetime64[s]")
    # The session whose return answers each report.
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
    day_before = np.roll(overnight, 1, axis=0)
    # `span` ends a day after `days`, to see who reports tonight.
    wanted = slice(-len(days) - 1, -1)
    found = (overnight, tonight, day_before, in_calendar, reactions, reaction)
    return ReportDays._make(values[wanted].copy() for values in found)

"""The one rule for which prices can be trusted. `PricePanel` applies it, and the store holds back unclosed days.

A day is judged by its own bars and earlier ones only. Arrays are days × tickers, NaN where missing.
"""

from datetime import date, datetime

import numpy as np
from numpy.typing import NDArray

from newsfactor.market.calendar import trading_calendar

Prices = NDArray[np.float64]

# Some vendors fill in the open with the previous close, which passes the overnight gap off as tradable, or with
# the day's own close. Real stocks open exactly there on far fewer days than this share.
_STALE_SHARE = 0.8
STALE_DAYS = 20
# Fewer repeats than these, of one stock over its days or of one day over its stocks, may be chance.
_FEWEST_REPEATS = 4
# Wide enough for prices that have been through single precision, and narrower than a cent in $5,000.
_SAME_PRICE = 1e-6

# A ticker is taken as reused when it returns after two months at a very different price: beyond three standard
# deviations of a stock that moves 2% a day, with that ratio clipped to `_REUSE_RATIOS`.
REUSE_GAP_DAYS = 40
_THREE_DAILY_DEVIATIONS = 0.06
_REUSE_RATIOS = (1.5, 3.0)

# A split happens overnight and leaves the day's trading ordinary.
# A listed stock that loses four fifths overnight, or quintuples, is rarer than a missed split.
_CERTAIN_RATIO = 4.5
# How far the stock itself may move overnight, and from open to close, on the day of a split.
_OVERNIGHT_MOVE = 0.04
_INTRADAY_MOVE = 0.10


def first_open_day(now: datetime) -> date:
    """Bars for this day or later are provisional: their day has not closed."""
    return trading_calendar().session_of(now)


def stale_opens(opens: Prices, closes: Prices, is_stock: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Opens that were filled in: most of the ticker's last `STALE_DAYS` repeat a close, or most of the day's do."""
    previous = np.concatenate([np.full_like(closes[:1], np.nan), closes[:-1]])
    comparable = np.isfinite(opens + previous)
    comparable_days, comparable_stocks = _recent_count(comparable), comparable[:, is_stock].sum(axis=1)
    stale = np.zeros(opens.shape, bool)
    # Closes may be given with more digits than opens are.
    for close in (previous, previous.round(2), closes):
        repeats = comparable & (np.abs(opens / close - 1) < _SAME_PRICE)
        stale |= _is_mostly(_recent_count(repeats), comparable_days)
        stale |= _is_mostly(repeats[:, is_stock].sum(axis=1), comparable_stocks)[:, None]
    return stale & np.isfinite(opens)


def reuses(closes: Prices) -> NDArray[np.bool_]:
    """The days on which a ticker comes back, after `REUSE_GAP_DAYS` or more without a close, at another level."""
    priced = np.isfinite(closes)
    rows = np.arange(len(closes), dtype=np.int32)[:, None]
    last_priced = np.maximum.accumulate(np.where(priced, rows, -1), axis=0)[:-1]
    after_gap = priced[1:] & (last_priced >= 0) & (rows[:-1] - last_priced >= REUSE_GAP_DAYS)
    found = np.zeros(closes.shape, bool)
    for row, column in np.argwhere(after_gap):
        before = last_priced[row, column]
        found[row + 1, column] = is_price_discontinuity(
            closes[before, column], closes[row + 1, column], row - before
        )
    return found


def reuse_days(days: NDArray[np.datetime64], closes: Prices) -> list[date]:
    """`reuses` for one ticker's closes on ascending trading days."""
    # A gap of so many trading days has at least as many calendar days, which are quicker to count.
    long_gaps = np.flatnonzero(np.diff(days) > np.timedelta64(REUSE_GAP_DAYS, "D"))
    found = []
    for gap in long_gaps:
        before, after = days[gap : gap + 2].astype("datetime64[D]").tolist()
        missing = len(trading_calendar().days(before, after)) - 2
        if missing >= REUSE_GAP_DAYS and is_price_discontinuity(closes[gap], closes[gap + 1], missing):
            found.append(after)
    return found


def is_price_discontinuity(one: float, other: float, days_between: int) -> bool:
    ratio = np.clip(np.exp(_THREE_DAILY_DEVIATIONS * np.sqrt(days_between)), *_REUSE_RATIOS)
    return bool(max(one, other) > ratio * min(one, other))


def _recent_count(flags: NDArray[np.bool_]) -> NDArray[np.int32]:
    counts = np.cumsum(flags, axis=0, dtype=np.int32)
    counts[STALE_DAYS:] -= counts[:-STALE_DAYS].copy()
    return counts


def _is_mostly(repeats: NDArray[np.integer], comparable: NDArray[np.integer]) -> NDArray[np.bool_]:
    return (repeats >= _FEWEST_REPEATS) & (repeats > _STALE_SHARE * comparable)


def is_suspected_split(previous: Prices, opens: Prices, closes: Prices) -> NDArray[np.bool_]:
    """A jump beyond `_CERTAIN_RATIO`, or a calm day at a third or a quarter of the price (or 3 or 4 times it)."""
    whole_day = np.abs(np.log(closes / previous))
    return np.asarray(
        (whole_day > np.log(_CERTAIN_RATIO)) | _looks_like_split(previous, opens, closes, (3, 4))
    )


def is_possible_split(previous: Prices, opens: Prices, closes: Prices) -> NDArray[np.bool_]:
    """A calm day at half or twice the price. Bad news does just the same, so these stay in."""
    return _looks_like_split(previous, opens, closes, (2,))


def _looks_like_split(
    previous: Prices, opens: Prices, closes: Prices, ratios: tuple[float, ...]
) -> NDArray[np.bool_]:
    opens = np.where(np.isnan(opens), closes, opens)
    night = np.abs(np.log(opens / previous))
    near = np.logical_or.reduce([np.abs(night - np.log(ratio)) < _OVERNIGHT_MOVE for ratio in ratios])
    return np.asarray(near & (np.abs(np.log(closes / opens)) < _INTRADAY_MOVE))

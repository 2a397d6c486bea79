"""Prices as aligned tables, the one rule for which of them can be trusted, and warnings about the rest.

A day is judged by its own bars and earlier ones only. Arrays are days × tickers, NaN where missing.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.records import is_index
from newsfactor.messages import Caveat, first_few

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


@dataclass(frozen=True)
class PricePanel:
    """Opens and closes: a row for every trading day of a span, a column a ticker, NaN where missing.

    `lead_in` holds the days just before, which the check for stale opens looks back on.
    `reused` gives the tickers that passed to another company within the span, each with that company's first day.
    `whole` is the panel that still has the earlier companies' prices, if this one has dropped them.
    """

    opens: pd.DataFrame
    closes: pd.DataFrame
    lead_in: "PricePanel | None" = None
    reused: Mapping[str, date] = field(default_factory=dict)
    whole: "PricePanel | None" = None

    @classmethod
    def from_rows(
        cls, rows: pd.DataFrame, first: date, last: date, *, every_holder: bool = False
    ) -> "PricePanel":
        """From a long frame with the columns `day`, `ticker`, `open` and `close`, from `lead_in_start` on.

        A column is one company: that which has the ticker on `last`. An earlier holder's prices are left out,
        unless `every_holder` is asked for, as by a record of what each ticker did on each day.
        """
        days = pd.DatetimeIndex(trading_calendar().days(lead_in_start(first), last)).as_unit("s")
        start = days.searchsorted(pd.Timestamp(first))
        row = days.get_indexer(rows["day"].astype("datetime64[s]"))
        tickers = pd.Index(sorted(rows["ticker"][row >= start].unique()), dtype="str", name="ticker")
        column = tickers.get_indexer(rows["ticker"])
        inside = (row >= 0) & (column >= 0)
        opens, closes = np.full((2, len(days), len(tickers)), np.nan)
        for table, name in ((opens, "open"), (closes, "close")):
            table[row[inside], column[inside]] = rows[name].to_numpy(float, na_value=np.nan)[inside]

        def frames(part: slice) -> tuple[pd.DataFrame, pd.DataFrame]:
            index = days[part]
            return pd.DataFrame(opens[part], index, tickers), pd.DataFrame(closes[part], index, tickers)

        reused = {tickers[ticker]: days[day].date() for day, ticker in np.argwhere(reuses(closes))}
        lead_in = cls(*frames(slice(start)))
        whole = cls(*frames(slice(start, None)), lead_in, reused)
        return whole if every_holder else whole.known_on(last)

    def known_on(self, day: date) -> "PricePanel":
        """Drops the earlier company's prices of each ticker that had been reused by that day's close."""
        whole = self.whole or self
        taken_on = {ticker: first for first, ticker in whole.reuses() if first <= day}
        return replace(whole._since(taken_on), whole=whole) if taken_on else whole

    def reuses(self) -> list[tuple[date, str]]:
        """Each day on which a ticker passed to another company, in order."""
        whole = self.whole or self
        if not whole.reused:
            return []
        closes = pd.concat([part.closes[list(whole.reused)] for part in (whole.lead_in, whole) if part])
        found = np.argwhere(reuses(closes.to_numpy(float)))
        return [(closes.index[row].date(), closes.columns[column]) for row, column in found]

    def _since(self, first_days: Mapping[str, date]) -> "PricePanel":
        opens, closes = self.opens.copy(), self.closes.copy()
        for ticker, first in first_days.items():
            earlier = closes.index < pd.Timestamp(first)
            opens.loc[earlier, ticker] = closes.loc[earlier, ticker] = np.nan
        lead_in = self.lead_in and self.lead_in._since(first_days)
        return replace(self, opens=opens, closes=closes, lead_in=lead_in)

    def close_to_close(self) -> pd.DataFrame:
        """Log returns. NaN at a suspected split, and after a missing day, so two days never pass for one."""
        return np.log(self.closes).diff().mask(suspected_splits(self))

    def open_to_close(self) -> pd.DataFrame:
        """Log returns. NaN where the open is stale."""
        return np.log(self.closes / self.opens).mask(self.stale_opens())

    def stale_opens(self) -> pd.DataFrame:
        """True where the vendor seems to have filled in the open with a close."""
        opens, closes = self.opens.to_numpy(float), self.closes.to_numpy(float)
        if self.lead_in is not None:
            opens = np.concatenate([self.lead_in.opens.to_numpy(float), opens])
            closes = np.concatenate([self.lead_in.closes.to_numpy(float), closes])
        is_stock = np.array([not is_index(str(ticker)) for ticker in self.closes], bool)
        stale = stale_opens(opens, closes, is_stock)[len(closes) - len(self.closes) :]
        return pd.DataFrame(stale, self.closes.index, self.closes.columns)


def lead_in_start(first: date) -> date:
    """The earliest day whose prices bear on whether those of `first` are trusted."""
    calendar = trading_calendar()
    within = calendar.first_day <= first <= calendar.last_day
    return calendar.previous_day(first, STALE_DAYS) if within else first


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


def _recent_count(flags: NDArray[np.bool_]) -> NDArray[np.int32]:
    counts = np.cumsum(flags, axis=0, dtype=np.int32)
    counts[STALE_DAYS:] -= counts[:-STALE_DAYS].copy()
    return counts


def _is_mostly(repeats: NDArray[np.integer], comparable: NDArray[np.integer]) -> NDArray[np.bool_]:
    return (repeats >= _FEWEST_REPEATS) & (repeats > _STALE_SHARE * comparable)


def reuses(closes: Prices) -> NDArray[np.bool_]:
    """The days on which a ticker comes back, after `REUSE_GAP_DAYS` or more without a close, at another level."""
    is_priced = np.isfinite(closes)
    rows = np.arange(len(closes), dtype=np.int32)[:, None]
    # For each day but the first, the row of the last close before it, or -1 if there is none.
    last_priced = np.maximum.accumulate(np.where(is_priced, rows, -1), axis=0)[:-1]
    is_after_long_gap = (last_priced >= 0) & (rows[:-1] - last_priced >= REUSE_GAP_DAYS)
    is_back = is_priced[1:] & is_after_long_gap
    found = np.zeros(closes.shape, bool)
    for eve, column in np.argwhere(is_back):
        last_row = last_priced[eve, column]
        last_close, new_close = closes[last_row, column], closes[eve + 1, column]
        found[eve + 1, column] = is_price_discontinuity(last_close, new_close, eve - last_row)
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


def suspected_splits(panel: PricePanel) -> pd.DataFrame:
    """True on the days whose close-to-close return is kept out of training and scores."""
    previous, opens, closes = panel.closes.shift().to_numpy(), panel.opens.to_numpy(), panel.closes.to_numpy()
    return pd.DataFrame(is_suspected_split(previous, opens, closes), panel.closes.index, panel.closes.columns)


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


def price_caveats(panel: PricePanel, tickers: Collection[str], first: date = date.min) -> Iterator[Caveat]:
    """About these stocks, on the panel's days from `first` on."""
    stocks = sorted(ticker for ticker in set(tickers) & set(panel.closes) if not is_index(ticker))
    stale = panel.stale_opens().loc[pd.Timestamp(first) :, stocks]
    if count := int(stale.to_numpy().sum()):
        yield Caveat(
            "stale_opens",
            f"Opens repeat a close on {count:,} stock-days, which therefore have no open-to-close return: "
            f"{first_few(list(stale.columns[stale.any()]))}. Such opens would pass the overnight gap off as tradable; "
            "import prices with real ones.",
        )
    if reused := [f"{ticker} from {panel.reused[ticker]}" for ticker in stocks if ticker in panel.reused]:
        yield Caveat(
            "reused_ticker",
            "Back at another level after months without prices, so taken for another company, to which the "
            f"earlier prices do not belong: {first_few(reused)}. If it is the same company, import the days between.",
        )

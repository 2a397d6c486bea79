"""Prices as aligned tables, and the returns that can be trusted."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from newsfactor.market import trust
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.securities import is_index


def lead_in_start(first: date) -> date:
    """The earliest day whose prices bear on whether those of `first` are trusted."""
    calendar = trading_calendar()
    within = calendar.first_day <= first <= calendar.last_day
    return calendar.previous_day(first, trust.STALE_DAYS) if within else first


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
            return pd.DataFrame(opens[part], days[part], tickers), pd.DataFrame(
                closes[part], days[part], tickers
            )

        reused = {tickers[ticker]: days[day].date() for day, ticker in np.argwhere(trust.reuses(closes))}
        whole = cls(*frames(slice(start, None)), cls(*frames(slice(start))), reused)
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
        found = np.argwhere(trust.reuses(closes.to_numpy(float)))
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
        stale = trust.stale_opens(opens, closes, is_stock)[len(closes) - len(self.closes) :]
        return pd.DataFrame(stale, self.closes.index, self.closes.columns)


def suspected_splits(panel: PricePanel) -> pd.DataFrame:
    """True on the days whose close-to-close return is kept out of training and scores."""
    previous, opens, closes = panel.closes.shift().to_numpy(), panel.opens.to_numpy(), panel.closes.to_numpy()
    return pd.DataFrame(
        trust.is_suspected_split(previous, opens, closes), panel.closes.index, panel.closes.columns
    )

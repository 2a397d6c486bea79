"""Takes the place of the module `yfinance`, with the prices of a `StandIn`."""

import logging
from dataclasses import dataclass, field
from math import inf

import pandas as pd

from newsfactor.market.calendar import trading_calendar
from tests.stand_ins.vendors import StandIn

COLUMNS = ["Open", "Close", "Dividends", "Stock Splits"]


@dataclass
class Yahoo:
    """As in yfinance, a ticker that fails has empty columns, and the reason is only logged.

    Each ticker takes one request of the `allowance`, and is throttled once that is spent.
    """

    wire: StandIn
    allowance: float = inf
    calls: list = field(default_factory=list)

    def download(self, tickers, start, end, **options):
        self.calls.append((tickers, start, options))
        frames = {}
        for ticker in tickers:
            self.allowance -= 1
            if self.allowance < 0:
                logging.getLogger("yfinance").error(f"{ticker}: YFRateLimitError('Too Many Requests.')")
            rows = {} if self.allowance < 0 else self._adjusted(ticker.replace("-", "."))
            rows = {pd.Timestamp(day): row for day, row in rows.items() if start <= str(day) < end}
            frames[ticker] = pd.DataFrame(list(rows.values()), pd.DatetimeIndex(list(rows)), COLUMNS)
        return pd.concat(frames, axis=1, sort=True, names=["Ticker", "Price"]).swaplevel(axis=1)

    def _adjusted(self, symbol):
        """For all that has gone ex by the newest bar."""
        wire, calendar = self.wire, trading_calendar()
        symbols = wire.symbols_of(symbol)
        bars = [bar for bar in sorted(wire.history(symbol).items()) if calendar.open(bar[0]) <= wire.clock()]
        splits = {day: ratio for each, day, ratio in wire.splits if each in symbols}
        dividends = {day: cash for each, day, cash in wire.dividends if each in symbols}
        rows, scale, later = {}, 1.0, None
        for day, (opening, close) in reversed(bars):
            paid = dividends.get(later, 0) + sum(wire.spun_off(each, later) for each in symbols)
            scale *= 1 / splits.get(later, 1) - paid / close
            rows[day], later = (
                (opening * scale, close * scale, dividends.get(day, 0.0), splits.get(day, 0.0)),
                day,
            )
        return dict(reversed(rows.items()))

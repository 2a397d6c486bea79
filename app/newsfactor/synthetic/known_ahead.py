"""What a synthetic market knows before its opens: quotes, and who reports when."""

from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar

Columns = dict[str, list[object]]

_SHARE_QUOTED = 1 / 3
# By minutes before the open: the standard deviation of a quote's log distance from it.
_QUOTE_NOISE = {120: 0.004, 65: 0.003, 25: 0.002}
# In trading days. Reports come in the last part of each quarter.
_QUARTER, _SEASON = 63, 15


def morning_quotes(
    day: date, tickers: tuple[str, ...], opens: NDArray[np.float64], random: np.random.Generator
) -> Columns:
    """Noisy sights of the opens, for stocks drawn anew each day."""
    quoted = np.flatnonzero(random.random(len(tickers)) < _SHARE_QUOTED)
    bell = trading_calendar().open(day).astimezone(EXCHANGE_ZONE)
    columns: Columns = {"time": [], "ticker": [], "price": []}
    for minutes, noise in _QUOTE_NOISE.items():
        prices = opens[quoted] * np.exp(random.normal(0, noise, len(quoted)))
        columns["time"] += [(bell - timedelta(minutes=minutes)).isoformat()] * len(quoted)
        columns["ticker"] += [tickers[stock] for stock in quoted]
        columns["price"] += [f"{price:.7g}" for price in prices]
    return columns


class EarningsSeasons:
    """Each stock reports once a quarter, in the night before its largest move of the season."""

    def __init__(self, tickers: tuple[str, ...]) -> None:
        self._tickers = tickers
        self._days: list[date] = []
        self._sizes: list[NDArray[np.float64]] = []

    def add_day(self, day: date, returns: NDArray[np.float64]) -> Columns:
        """Gives the season's reports on the last day of a quarter, and else none."""
        self._days.append(day)
        self._sizes = [*self._sizes, np.abs(returns)][-_SEASON:]
        columns: Columns = {"date": [], "ticker": [], "when": []}
        if len(self._days) % _QUARTER == 0:
            for stock, largest in enumerate(np.argmax(self._sizes, axis=0)):
                moved_on, is_evening = self._days[largest - _SEASON], stock % 2
                columns["date"].append(trading_calendar().previous_day(moved_on) if is_evening else moved_on)
                columns["ticker"].append(self._tickers[stock])
                columns["when"].append("after_close" if is_evening else "before_open")
        return columns

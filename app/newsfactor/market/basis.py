"""A ticker's prices on one basis: the set of splits, dividends and spin-offs that they are adjusted for."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from math import isnan, log
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.market.records import Price

# As a log. It is well beyond an ordinary day's move.
_LARGE_ADJUSTMENT = 0.15


@dataclass(frozen=True)
class Series:
    """One ticker's prices by ascending day. An open is NaN where missing.

    `raw_scale` turns an unadjusted price of the day before the first into this basis, as far as its file says.
    `split_basis` tells of a file that states a split: whether its vendor's earlier files were "raw", or may have
    been "adjusted" for it already.
    """

    ticker: str
    days: NDArray[np.datetime64]
    opens: NDArray[np.float64]
    closes: NDArray[np.float64]
    raw_scale: float = 1.0
    split_basis: Literal["raw", "adjusted"] | None = None

    def scaled(self, factor: float) -> "Series":
        return replace(
            self, opens=self.opens * factor, closes=self.closes * factor, raw_scale=self.raw_scale * factor
        )

    def prices(self) -> list[Price]:
        rows = zip(self.days.tolist(), self.opens.tolist(), self.closes.tolist(), strict=True)
        return [Price(day, self.ticker, None if isnan(open_) else open_, close) for day, open_, close in rows]

    def shared_days(self, other: "Series") -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The positions, here and in `other`, of the days that both have."""
        return np.intersect1d(self.days, other.days, assume_unique=True, return_indices=True)[1:]

    def split_at(self, day: date) -> tuple["Series", "Series"]:
        """The prices before that day, and those from it on."""
        is_earlier = self.days < np.datetime64(day)
        return self.select(is_earlier), self.select(~is_earlier)

    def select(self, keep: NDArray[np.bool_] | NDArray[np.intp]) -> "Series":
        return replace(self, days=self.days[keep], opens=self.opens[keep], closes=self.closes[keep])


def series_by_ticker(rows: pd.DataFrame, tickers: Iterable[str]) -> dict[str, Series]:
    """From the columns `day`, `ticker`, `open` and `close`. An empty one for a ticker that has no rows."""
    rows = rows.sort_values("day")
    columns = rows["day"].to_numpy("datetime64[D]"), rows["open"].to_numpy(), rows["close"].to_numpy()
    positions = rows.groupby("ticker").indices
    return {
        ticker: Series(ticker, *columns).select(positions.get(ticker, np.arange(0))) for ticker in tickers
    }


def is_large_adjustment(factor: float) -> bool:
    """Whether it changes prices by more than about 15%, so that they show if it has been applied."""
    return abs(log(factor)) > _LARGE_ADJUSTMENT


def narrows_gap(price: float, next_price: float, factor: float) -> bool:
    """Whether scaling `price` by the factor brings it closer to the next."""
    return abs(log(next_price / (price * factor))) < abs(log(next_price / price))


def explains_jump(price: float, next_price: float, factor: float) -> bool:
    return is_large_adjustment(factor) and narrows_gap(price, next_price, factor)


def is_plausible(price: float, next_price: float, factor: float) -> bool:
    """Prices cannot contradict a small factor, but a large one must show as a jump."""
    return not is_large_adjustment(factor) or narrows_gap(price, next_price, factor)

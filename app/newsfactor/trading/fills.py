"""What limit-on-open orders earn when each fill is closed in that day's closing auction."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsfactor.market.exposures import market_mean
from newsfactor.scoring.intervals import Estimate, estimate_mean, estimate_ratio
from newsfactor.scoring.trading_metrics import DAYS_A_YEAR
from newsfactor.trading.limits import BASIS_POINT
from newsfactor.trading.orders import Array, Orders


class Auctions(NamedTuple):
    """Days × stocks. The returns are simple, from open to close: as they were, and less beta × the average stock's."""

    days: pd.Index
    opens: Array
    returns: Array
    hedged: Array

    @classmethod
    def of(
        cls, opens: pd.DataFrame, close_to_close: pd.DataFrame, open_to_close: pd.DataFrame, beta: Array
    ) -> "Auctions":
        """An open counts only where both log returns are trusted.

        A stale open was never traded at, and one after an unannounced split would pass every limit.
        """
        returns = np.expm1(open_to_close.to_numpy(float))
        trusted = np.isfinite(returns + close_to_close.to_numpy(float))
        hedged = returns - beta * market_mean(returns)
        return cls(opens.index, np.where(trusted, opens.to_numpy(float), np.nan), returns, hedged)

    def filled(self, orders: Orders) -> Array:
        """The amount bought, or minus that sold. An open at the limit fills."""
        buy_below, sell_above = np.moveaxis(orders.limits, 1, 0)
        bought, sold = np.moveaxis(orders.amounts, 1, 0)
        return np.asarray(bought * (self.opens <= buy_below) - sold * (self.opens >= sell_above))


@dataclass(frozen=True)
class PerFill:
    """Basis points of the amount. Net is after the cost of getting in and out; the hedge is taken to be free."""

    gross: Estimate | None
    net: Estimate | None
    hedged_gross: Estimate | None
    hedged_net: Estimate | None


@dataclass(frozen=True)
class LimitEarnings:
    """`capital_in_orders` is what the fullest day's resting orders reserve, in units of one order.

    The annual returns are on that capital, after costs, and not compounded.
    """

    days: int
    fills: int
    orders_a_day: float
    fills_a_day: Estimate | None
    per_fill_bps: PerFill
    capital_in_orders: float
    annual_return: Estimate | None
    annual_return_hedged: Estimate | None


@dataclass(frozen=True)
class Fills:
    """A row a day with opens: the number of `orders` and the amount `reserved` for them, the number of `fills` and
    the amount `traded`, and what that earned before costs, `gross` and `hedged`.
    """

    daily: pd.DataFrame

    @classmethod
    def of(cls, orders: Orders, auctions: Auctions) -> "Fills":
        held, amounts = auctions.filled(orders), orders.amounts
        daily = {
            "orders": (amounts > 0).sum(axis=(1, 2)),
            "reserved": amounts.sum(axis=(1, 2)),
            "fills": (held != 0).sum(axis=1),
            "traded": np.abs(held).sum(axis=1),
            "gross": np.where(held != 0, held * auctions.returns, 0).sum(axis=1),
            # NaN on a day with too few prices to tell the market's move.
            "hedged": np.where(held != 0, held * auctions.hedged, 0).sum(axis=1),
        }
        return cls(pd.DataFrame(daily, auctions.days)[np.isfinite(auctions.opens).any(axis=1)])

    @property
    def capital(self) -> float:
        return float(self.daily["reserved"].to_numpy().max(initial=0))

    def earned(self, cost_bps: float, *, hedged: bool) -> pd.Series:
        """Each day's profit. `cost_bps` is for each side."""
        return self.daily["hedged" if hedged else "gross"] - 2 * cost_bps * BASIS_POINT * self.daily["traded"]

    def per_fill_bps(self, cost_bps: float, *, hedged: bool) -> Estimate | None:
        return estimate_ratio(self.earned(cost_bps, hedged=hedged) / BASIS_POINT, self.daily["traded"])

    def earnings(self, cost_bps: float) -> LimitEarnings:
        def annual_return(hedged: bool) -> Estimate | None:
            earned = self.earned(cost_bps, hedged=hedged)
            return estimate_mean(earned * DAYS_A_YEAR / self.capital) if self.capital else None

        days = len(self.daily)
        return LimitEarnings(
            days=days,
            fills=int(self.daily["fills"].sum()),
            orders_a_day=float(self.daily["orders"].sum() / max(days, 1)),
            fills_a_day=estimate_mean(self.daily["fills"]),
            per_fill_bps=PerFill(
                gross=self.per_fill_bps(0, hedged=False),
                net=self.per_fill_bps(cost_bps, hedged=False),
                hedged_gross=self.per_fill_bps(0, hedged=True),
                hedged_net=self.per_fill_bps(cost_bps, hedged=True),
            ),
            capital_in_orders=round(self.capital, 6),
            annual_return=annual_return(hedged=False),
            annual_return_hedged=annual_return(hedged=True),
        )

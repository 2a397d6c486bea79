"""The one rule for which orders a forecast implies: for bots, backtests and the track record alike.

Arrays have a last axis of stocks, for one day or with a leading axis of days. The client imports this module, so it
needs NumPy alone.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Sums and quotients of prices miss a whole number by this much, and must not lose a share or an order to it.
_ROUNDING = 1 + 1e-12


@dataclass(frozen=True)
class Caps:
    """Amounts at the limit prices, in any one unit. Each holds whichever of the orders fill.

    `per_stock` is the size of an order. `total` caps all resting orders together, since a broker reserves buying
    power for each. `net` caps purchases less sales. One side may fill alone, so it caps the orders of each side.
    """

    per_stock: float = 1.0
    total: float = math.inf
    net: float = math.inf

    def __post_init__(self) -> None:
        if not 0 < self.per_stock < math.inf:
            raise ValueError(f"per_stock must be an amount above 0, not {self.per_stock}")
        for name, cap in {"total": self.total, "net": self.net}.items():
            if not cap >= 0:
                raise ValueError(f"{name} must be an amount of 0 or more, not {cap}")


class Orders(NamedTuple):
    """Each array has an axis of two sides before that of the stocks: purchases, then sales.

    `shares` is 0 where there is no order. `distance` is how far the last price is from the limit: 1 at the fair
    open, 0 at the limit, and below that where the order would fill.
    """

    limits: Array
    shares: Array
    distance: Array

    @property
    def amounts(self) -> Array:
        return np.nan_to_num(self.shares * self.limits)


def choose_orders(
    fair_open: Array,
    buy_below: Array,
    sell_above: Array,
    last_price: Array,
    caps: Caps,
    *,
    both_sides: bool = True,
    whole_shares: bool = False,
) -> Orders:
    """Limit-on-open orders of equal amounts: those nearest to `last_price` first, until a cap is reached.

    `last_price` is a pre-market quote or else the previous close; where it is NaN, the fair open stands in. Without
    `both_sides`, a stock gets only its nearer order, for brokers that refuse the opposite of an open one.
    """
    limits = np.stack([buy_below, sell_above], axis=-2)
    last_price = np.where(np.isnan(last_price), fair_open, last_price)
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = np.log(last_price[..., None, :] / limits) / np.log(fair_open[..., None, :] / limits)
        shares = min(caps.per_stock, caps.total, caps.net) / limits
    shares = np.where(np.isfinite(distance), np.floor(shares * _ROUNDING) if whole_shares else shares, 0)
    distance = np.where(shares > 0, distance, np.inf)
    if not both_sides:
        buys = distance[..., 0, :] <= distance[..., 1, :]
        shares = shares * np.stack([buys, ~buys], axis=-2)

    amounts = np.nan_to_num(shares * limits)
    kept = _nearest_within(caps.net, amounts, distance)
    all_in_a_row = (*limits.shape[:-2], 2 * limits.shape[-1])
    kept &= _nearest_within(
        caps.total, (amounts * kept).reshape(all_in_a_row), distance.reshape(all_in_a_row)
    ).reshape(limits.shape)
    return Orders(limits, shares * kept, distance)


def _nearest_within(cap: float, amounts: Array, distance: Array) -> NDArray[np.bool_]:
    """Along the last axis, the nearest orders whose amounts add up to no more than `cap`."""
    kept = np.ones(amounts.shape, bool)
    if cap < math.inf:
        nearest_first = np.argsort(distance, axis=-1, kind="stable")
        running = np.take_along_axis(amounts, nearest_first, axis=-1).cumsum(axis=-1)
        np.put_along_axis(kept, nearest_first, running <= cap * _ROUNDING, axis=-1)
    return kept

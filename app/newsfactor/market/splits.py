"""Tells a split that the prices were not adjusted for from a real move.

A split happens overnight and leaves the day's trading ordinary. Only that day's prices and the previous close are
used, so no later day can change the verdict.
"""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

if TYPE_CHECKING:
    from newsfactor.market.panel import PricePanel

# A listed stock that loses four fifths overnight, or quintuples, is rarer than a missed split.
CERTAIN_RATIO = 4.5
# How far the stock itself may move overnight, and from open to close, on the day of a split.
NIGHT_MOVE = 0.04
DAY_MOVE = 0.10

Prices = NDArray[np.float64]


def is_suspected_split(previous: Prices, opens: Prices, closes: Prices) -> NDArray[np.bool_]:
    """A jump beyond `CERTAIN_RATIO`, or a calm day at a third or a quarter of the price (or 3 or 4 times it)."""
    whole_day = np.abs(np.log(closes / previous))
    return np.asarray((whole_day > np.log(CERTAIN_RATIO)) | _fits(previous, opens, closes, (3, 4)))


def is_possible_split(previous: Prices, opens: Prices, closes: Prices) -> NDArray[np.bool_]:
    """A calm day at half or twice the price. Bad news does just the same, so these stay in."""
    return _fits(previous, opens, closes, (2,))


def _fits(previous: Prices, opens: Prices, closes: Prices, ratios: tuple[float, ...]) -> NDArray[np.bool_]:
    opens = np.where(np.isnan(opens), closes, opens)
    night = np.abs(np.log(opens / previous))
    near = np.logical_or.reduce([np.abs(night - np.log(ratio)) < NIGHT_MOVE for ratio in ratios])
    return np.asarray(near & (np.abs(np.log(closes / opens)) < DAY_MOVE))


def suspected_splits(panel: "PricePanel") -> pd.DataFrame:
    """True on the days whose close-to-close return is kept out of training and scores."""
    found = is_suspected_split(
        panel.closes.shift().to_numpy(), panel.opens.to_numpy(), panel.closes.to_numpy()
    )
    return pd.DataFrame(found, panel.closes.index, panel.closes.columns)

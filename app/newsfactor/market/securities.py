"""The one rule for which stocks exist on a day."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.market.records import Stock


def members(stocks: Sequence[Stock], days: Sequence[date] | pd.DatetimeIndex) -> NDArray[np.bool_]:
    """Days × stocks: whether the day is in one of the stock's spans. A stock without spans always is."""
    when = np.array(days, "datetime64[D]")
    listed = np.ones((len(when), len(stocks)), bool)
    for column, stock in enumerate(stocks):
        if stock.spans:
            within = [
                (when >= np.datetime64(first or date.min)) & (when <= np.datetime64(last or date.max))
                for first, last in stock.spans
            ]
            listed[:, column] = np.any(within, axis=0)
    return listed

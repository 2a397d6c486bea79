"""Prices as aligned tables, and the returns that follow from them."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.splits import suspected_splits


@dataclass(frozen=True)
class PricePanel:
    """Opens and closes: a row for every trading day of a span, a column a ticker, NaN where missing."""

    opens: pd.DataFrame
    closes: pd.DataFrame

    @classmethod
    def from_rows(cls, rows: pd.DataFrame, first: date, last: date) -> "PricePanel":
        """From a long frame with the columns `day`, `ticker`, `open` and `close`."""
        days = pd.DatetimeIndex(trading_calendar().days(first, last)).as_unit("s")
        long = rows.astype({"day": "datetime64[s]", "open": float, "close": float})
        opens, closes = (
            long.pivot(index="day", columns="ticker", values=column).reindex(days)
            for column in ("open", "close")
        )
        return cls(opens, closes)

    def close_to_close(self) -> pd.DataFrame:
        """Log returns. NaN at a suspected split, and after a missing day, so two days never pass for one."""
        return np.log(self.closes).diff().mask(suspected_splits(self))

    def open_to_close(self) -> pd.DataFrame:
        return np.log(self.closes / self.opens)

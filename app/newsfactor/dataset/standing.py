"""Where each stock stands on a morning: its previous close, and whether an order can go by that."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.panel import PricePanel
from newsfactor.market.records import CorporateAction, Stock
from newsfactor.market.securities import members


class Standing(NamedTuple):
    """Days × stocks. `previous_close` is NaN where it is not known, and `has_action` marks splits and dividends."""

    previous_close: NDArray[np.float64]
    listed: NDArray[np.bool_]
    has_action: NDArray[np.bool_]

    @classmethod
    def unknown(cls, stocks: int) -> "Standing":
        """For one day."""
        return cls(np.full((1, stocks), np.nan), np.ones((1, stocks), bool), np.zeros((1, stocks), bool))


def standing_of(
    prices: PricePanel,
    stocks: Sequence[Stock],
    actions: Sequence[CorporateAction],
    days: Sequence[date],
    tickers: Sequence[str],
) -> Standing:
    """A ticker that is not among `stocks` counts as listed."""
    calendar, by_ticker = trading_calendar(), {stock.ticker: stock for stock in stocks}
    previous_days = pd.DatetimeIndex([calendar.previous_day(day) for day in days])
    closes = prices.closes.reindex(index=previous_days, columns=list(tickers)).to_numpy(float, copy=True)
    has_action = np.zeros(closes.shape, bool)
    row, column = ({label: number for number, label in enumerate(labels)} for labels in (days, tickers))
    # A dividend on the day of a split is paid on the new shares, so splits go first.
    for action in sorted(actions, key=lambda action: action.kind != "split"):
        if action.ex_date in row and action.ticker in column:
            cell = row[action.ex_date], column[action.ticker]
            has_action[cell] = True
            if not _is_applied(prices, action):
                is_split = action.kind == "split"
                closes[cell] = closes[cell] / action.value if is_split else closes[cell] - action.value
    listed = members([by_ticker.get(ticker, Stock(ticker)) for ticker in tickers], days)
    return Standing(np.where(closes > 0, closes, np.nan), listed, has_action)


def _is_applied(prices: PricePanel, action: CorporateAction) -> bool:
    """Stored prices are on the basis of a stock's newest bar."""
    later = prices.closes.loc[pd.Timestamp(action.ex_date) :]
    return action.ticker in later and bool(later[action.ticker].notna().any())

"""Where each stock stands on a morning: its previous close, and whether an order can go by that."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.panel import PricePanel
from newsfactor.market.records import RETIREMENTS, CorporateAction, Stock, in_order_of_effect
from newsfactor.market.securities import members, retired


class Standing(NamedTuple):
    """Days × stocks. `previous_close` is NaN where it is not known, and `has_action` marks ex-dates."""

    previous_close: NDArray[np.float64]
    listed: NDArray[np.bool_]
    has_action: NDArray[np.bool_]


def standing_of(
    prices: PricePanel,
    stocks: Sequence[Stock],
    actions: Sequence[CorporateAction],
    days: Sequence[date],
    tickers: Sequence[str],
) -> Standing:
    """A ticker that is not among `stocks` counts as listed, unless it has been retired."""
    calendar, by_ticker = trading_calendar(), {stock.ticker: stock for stock in stocks}
    previous_days = pd.DatetimeIndex([calendar.previous_day(day) for day in days])
    closes = prices.closes.reindex(index=previous_days, columns=list(tickers)).to_numpy(float, copy=True)
    has_action = np.zeros(closes.shape, bool)
    row, column = ({label: number for number, label in enumerate(labels)} for labels in (days, tickers))
    for action in in_order_of_effect(actions):
        if action.ex_date in row and action.ticker in column:
            cell = row[action.ex_date], column[action.ticker]
            has_action[cell] = True
            closes[cell] = _previous_close(closes[cell], action, _is_applied(prices, action))
    for ticker, day, kind, _ in actions:
        if kind in RETIREMENTS:
            by_ticker[ticker] = retired(by_ticker.get(ticker, Stock(ticker)), day)
    listed = members([by_ticker.get(ticker, Stock(ticker)) for ticker in tickers], days)
    return Standing(np.where(closes > 0, closes, np.nan), listed, has_action)


def _previous_close(close: float, action: CorporateAction, is_applied: bool) -> float:
    """On the morning of the action. A spin-off's worth may not be known yet, or be learnt from that day's open."""
    if action.kind == "spin_off" and (is_applied or not action.value):
        return np.nan
    return close if is_applied else action.price_after(close)


def _is_applied(prices: PricePanel, action: CorporateAction) -> bool:
    """Stored prices are on the basis of a stock's newest bar."""
    later = prices.closes.loc[pd.Timestamp(action.ex_date) :]
    return action.ticker in later and bool(later[action.ticker].notna().any())

"""Puts stored quotes on the basis on which prices are read."""

from collections import defaultdict
from datetime import date

import numpy as np
import pandas as pd

from newsfactor.market.adjustments import scales
from newsfactor.market.basis import is_large_adjustment
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.quote_basis import QuotedSession
from newsfactor.market.records import CorporateAction
from newsfactor.store.action_records import ActionRecords
from newsfactor.store.price_records import PriceRecords


def adjusted_quotes(quotes: pd.DataFrame, bars: PriceRecords, actions: ActionRecords) -> pd.DataFrame:
    """From a frame of `QuoteRecords` to one as `StoredData.quotes` gives."""
    if not quotes.empty:
        day_before = trading_calendar().previous_day(quotes["session"].min().date())
        if bars.is_adjusted_since(day_before) or quotes["previous_close"].notna().any():
            quotes = quotes.assign(price=quotes["price"] * _factors(quotes, bars, actions))
    return quotes[["time", "ticker", "price", "arrived"]]


def _factors(quotes: pd.DataFrame, bars: PriceRecords, actions: ActionRecords) -> np.ndarray:
    """Most quotes simply take their previous close's factor. Only the rest need its bars."""
    calendar, tickers = trading_calendar(), quotes["ticker"]
    codes, starts = pd.factorize(quotes["session"], sort=True)
    sessions: list[date] = list(starts.date)
    days_before = [calendar.previous_day(session) for session in sessions]
    adjustments = bars.adjustments(None, sessions[0])
    replaced = bars.replaced_days(days_before[0], days_before[-1])
    previous = pd.Series(np.array(days_before, "datetime64[s]")[codes])
    factors = scales(tickers, previous, adjustments)
    own_scales = scales(tickers, quotes["session"], adjustments)
    due: defaultdict[tuple[date, str], list[CorporateAction]] = defaultdict(list)
    for action in actions.between(sessions[0], sessions[-1]):
        due[action.ex_date, action.ticker].append(action)
    cells = pd.MultiIndex.from_arrays([previous, tickers])
    eventful = (
        cells.isin(pd.MultiIndex.from_frame(replaced))
        | cells.isin([(pd.Timestamp(calendar.previous_day(day)), ticker) for day, ticker in due])
        | quotes["previous_close"].notna().to_numpy()
        | np.isin(factors, list(filter(is_large_adjustment, np.unique(factors))))
    )
    columns = quotes[["ticker", "price", "delivery", "previous_close"]].assign(
        is_live=quotes["arrived"].notna()
    )
    for code, rows in columns[eventful].groupby(codes[eventful]):
        session, day_before = sessions[code], days_before[code]
        histories = bars.histories(set(rows["ticker"]), day_before, session)
        for place, ticker, *quote in rows.itertuples():
            history = histories[ticker]
            previous_bars, its_actions = history.get(day_before, ()), due[session, ticker]
            morning = QuotedSession(
                previous_bars, factors[place], own_scales[place], its_actions, session in history
            )
            factors[place] = morning.factor(*quote)
    return factors

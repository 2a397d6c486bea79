"""What stocks really did, to set beside their forecasts."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import pandas as pd

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.horizons import ByHorizon
from newsfactor.market.records import is_index
from newsfactor.model.forecast import with_nulls
from newsfactor.store.reader import Reader


def real_returns(
    db: Reader, first: date, last: date, tickers: Sequence[str] | None
) -> ByHorizon[pd.DataFrame]:
    """Log returns, days × `tickers` as they are today, or every stock with prices. NaN where none can be trusted."""
    prices = db.prices(trading_calendar().previous_day(first), last, every_holder=True)
    columns = tickers or [ticker for ticker in prices.closes if not is_index(ticker)]
    overall, daytime = (
        returns.loc[pd.Timestamp(first) :].reindex(columns=list(columns))
        for returns in (prices.close_to_close(), prices.open_to_close())
    )
    return ByHorizon(overall, daytime)


def returns_document(db: Reader, day: date, days: int, tickers: Sequence[str]) -> dict[str, Any]:
    """For the `days` trading days up to `day`. Stocks go by the tickers that were asked for, or else by that day's."""
    history, first = db.ticker_history(), trading_calendar().previous_day(day, days - 1) if days > 1 else day
    if not tickers and (record := db.forecasts.find(day)):
        tickers = record.forecast.tickers
    overall, daytime = real_returns(db, first, day, list(history.follow(tickers, day)))
    return {
        "dates": [each.date() for each in overall.index],
        "stocks": [
            {"ticker": ticker, "log_return": with_nulls(whole), "open_to_close_log_return": with_nulls(part)}
            for ticker, whole, part in zip(
                tickers or overall.columns, overall.to_numpy().T, daytime.to_numpy().T, strict=True
            )
        ],
    }

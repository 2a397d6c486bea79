"""The brief of one forecast, which the API, the command line, the dashboard and notifications all show."""

import math
from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

import numpy as np
from cachetools import LRUCache

from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.securities import ticker_or_quoted
from newsfactor.model.history import History
from newsfactor.model.inputs import Array
from newsfactor.model.reasons import Reason
from newsfactor.news.companies.names import short_name
from newsfactor.operations.briefs.look_back import look_back
from newsfactor.operations.briefs.movers import movers, one_for_each_company
from newsfactor.operations.forecasts.documents import document, only_tickers
from newsfactor.operations.forecasts.market import beyond_the_market, is_trading
from newsfactor.operations.forecasts.market_move import with_nulls
from newsfactor.operations.forecasts.outcomes import real_returns
from newsfactor.operations.forecasts.publishing import Morning, find_forecast, preview_forecast
from newsfactor.operations.models.registry import LoadedModels
from newsfactor.store.forecast_records import Forecast
from newsfactor.store.reader import Reader

_REVISIONS_KEPT = 8


class Briefs:
    """It keeps the reasons of the last few revisions, since finding them means reading the morning again."""

    def __init__(self, models: LoadedModels) -> None:
        self._models = models
        self._reasons = LRUCache[tuple[date, int | None, datetime], dict[int, Reason]](_REVISIONS_KEPT)

    def of_day(self, db: Reader, day: date | None, watchlist: Sequence[str], now: datetime) -> dict[str, Any]:
        """From the day's newest forecast. A day that has none gets one from the stored news, which is not stored.

        With no `day`: that of the next close, or the latest with a forecast if no news has come for it yet.
        """
        calendar = trading_calendar()
        wanted = calendar.require_trading_day(day) if day else calendar.session_of(now)
        if (forecast := db.forecasts.find(wanted)) is None:
            try:
                forecast = preview_forecast(db, self._models.active(db), Morning(wanted), lambda: now)
            except InputError:
                if day or db.forecasts.nearest_day(wanted) is None:
                    raise
                forecast = find_forecast(db, None, None, now)
        return self.of_forecast(db, forecast, watchlist, now)

    def of_forecast(
        self, db: Reader, forecast: Forecast, watchlist: Sequence[str], now: datetime
    ) -> dict[str, Any]:
        model, shown = self._models.by_id(db, forecast.model_id).model, document(forecast, now)
        predictions, own = shown["predictions"], beyond_the_market(forecast, model)
        reasons = self._reasons_of(db, forecast, own)
        place = {row["ticker"]: stock for stock, row in enumerate(predictions)}
        wanted = list(map(ticker_or_quoted, watchlist))
        watched = only_tickers(shown, wanted, db.ticker_history(), skip_missing=True)
        day_before = trading_calendar().previous_day(forecast.day)
        todays_tickers = db.ticker_history().follow(place, forecast.day)
        earlier = with_nulls(real_returns(db, day_before, day_before, todays_tickers).close_to_close.iloc[0])

        def row(stock: int) -> dict[str, Any]:
            reason = reasons.get(stock)
            return {
                **predictions[stock],
                "name": short_name(model.names[stock]),
                "reason": reason and reason._asdict() | {"about": predictions[reason.about]["ticker"]},
                "sector": model.sectors[stock],
                "pre_market_price": _pre_market_price(predictions[stock]),
                "log_return_beyond_market": float(own[stock]),
                "previous_day_log_return": earlier[stock],
            }

        def reporting(when: str) -> list[str]:
            """The best known first."""
            stocks = np.flatnonzero(is_trading(forecast) & [each["earnings"] == when for each in predictions])
            by_fame = stocks[np.argsort(-model.saved.usual_mentions[stocks], kind="stable")]
            return [predictions[stock]["ticker"] for stock in one_for_each_company(by_fame, model)]

        return {
            **{name: value for name, value in watched.items() if name != "predictions"},
            "warnings": sorted(watched["warnings"], key=lambda warning: warning["level"] != "warning"),
            "quotes": sum(each["pre_market_move"] is not None for each in predictions),
            "movers": list(map(row, movers(forecast, model))),
            "watchlist": [row(place[each["ticker"]]) for each in watched["predictions"]],
            "earnings_overnight": reporting("overnight"),
            "earnings_tonight": reporting("tonight"),
            "previous": look_back(db, self._models, forecast.day),
        }

    def _reasons_of(self, db: Reader, forecast: Forecast, own_moves: Array) -> dict[int, Reason]:
        day, key = forecast.day, (forecast.day, forecast.revision, forecast.created_at)
        if forecast.revision is None:
            forecaster = self._models.by_id(db, forecast.model_id)
            articles = db.articles(trading_calendar().previous_day(day), day)
            return forecaster.reasons(day, articles, forecaster.history(day, db), own_moves)
        if key not in self._reasons:
            then = db.as_of(forecast)
            history, state = then.forecasts.inputs(forecast)
            self._reasons[key] = self._models.by_id(then, forecast.model_id).reasons(
                day, then.articles_as_of(state), History.from_bytes(history), own_moves
            )
        return self._reasons[key]


def _pre_market_price(prediction: dict[str, Any]) -> float | None:
    if prediction["pre_market_move"] is None or prediction["predicted_close"] is None:
        return None
    previous_close = prediction["predicted_close"] / math.exp(prediction["log_return"])
    return round(float(previous_close * math.exp(prediction["pre_market_move"])), 4)

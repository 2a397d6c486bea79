"""The brief of one forecast: its movers, their reasons, and how the last brief turned out."""

import math
from collections.abc import Sequence
from datetime import date, datetime

import numpy as np
from cachetools import LRUCache

from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.messages import counted
from newsfactor.model.forecast import Forecast, Prediction, with_nulls
from newsfactor.model.history import History
from newsfactor.model.inputs import Array
from newsfactor.model.model import Model
from newsfactor.model.reasons import Cause
from newsfactor.news.companies.names import short_name
from newsfactor.news.findings import Indices
from newsfactor.operations import responses
from newsfactor.operations.forecasts.documents import document, only_tickers, revision_of
from newsfactor.operations.forecasts.listings import real_returns
from newsfactor.operations.forecasts.market import beyond_the_market, is_trading, market_forecast
from newsfactor.operations.forecasts.publishing import Morning, find_forecast, preview_forecast
from newsfactor.operations.models.registry import LoadedModels
from newsfactor.readers.cells.tickers import ticker_or_quoted
from newsfactor.store.forecast_records import ForecastRecord
from newsfactor.store.transactions import Reader

MOST_MOVERS = 10
# Beyond the market. A stock that only goes with the market is told of in the market's line.
LEAST_MOVE = 0.0075
# Of its expected move, for a stock with no news. For a wild one, the least move is only noise.
_LEAST_SHARE = 0.4
# With this many movers of one sector that go the same way for no known reason, they move together.
_A_SECTOR_MOVE = 4
# A move of the day before that headlines may still be telling.
_LARGE_MOVE = 0.03
_LARGEST_MOVES = 3
# An older brief is no longer the one that its reader remembers.
_DAYS_BACK = 5
_REVISIONS_KEPT = 8


class Briefs:
    """It keeps the reasons of the last few revisions, since finding them means reading the morning again."""

    def __init__(self, models: LoadedModels) -> None:
        self._models = models
        self._reasons = LRUCache[tuple[date, int | None, datetime], dict[int, Cause]](_REVISIONS_KEPT)

    def of_day(
        self, db: Reader, day: date | None, watchlist: Sequence[str], now: datetime
    ) -> responses.Brief:
        """From the day's newest forecast. A day that has none gets one from the stored news, which is not stored.

        With no `day`: that of the next close, or the latest with a forecast if no news has come for it yet.
        """
        calendar = trading_calendar()
        wanted = calendar.require_trading_day(day) if day else calendar.session_of(now)
        if (record := db.forecasts.find(wanted)) is None:
            try:
                record = preview_forecast(db, self._models.active(db), Morning(wanted), lambda: now)
            except InputError:
                if day or db.forecasts.nearest_day(wanted) is None:
                    raise
                record = find_forecast(db, None, None, now)
        return self.of_forecast(db, record, watchlist, now)

    def of_forecast(
        self, db: Reader, record: ForecastRecord, watchlist: Sequence[str], now: datetime
    ) -> responses.Brief:
        model, shown = self._models.by_id(db, record.model_id).model, document(record, now)
        predictions, own = shown["predictions"], beyond_the_market(record.forecast, model)
        reasons = self._reasons_of(db, record, own)
        place = {row["ticker"]: stock for stock, row in enumerate(predictions)}
        wanted = list(map(ticker_or_quoted, watchlist))
        watched = only_tickers(shown, wanted, db.ticker_history(), skip_missing=True)
        day_before = trading_calendar().previous_day(record.day)
        todays_tickers = db.ticker_history().follow(place, record.day)
        earlier = with_nulls(real_returns(db, day_before, day_before, todays_tickers).close_to_close.iloc[0])

        def row(stock: int) -> responses.BriefRow:
            return {
                **predictions[stock],
                "name": short_name(model.names[stock]),
                "reason": _shown(reasons[stock], record.forecast.tickers) if stock in reasons else None,
                "sector": model.sectors[stock],
                "pre_market_price": _pre_market_price(predictions[stock]),
                "log_return_beyond_market": float(own[stock]),
                "previous_day_log_return": earlier[stock],
                "remark": "",
            }

        def reporting(when: str) -> list[str]:
            """The best known first."""
            stocks = np.flatnonzero(
                is_trading(record.forecast) & [each["earnings"] == when for each in predictions]
            )
            by_fame = stocks[np.argsort(-model.saved.usual_mentions[stocks], kind="stable")]
            return [predictions[stock]["ticker"] for stock in one_for_each_company(by_fame, model)]

        moving = {stock: row(stock) for stock in movers(record.forecast, model)}
        for mover in moving.values():
            mover["remark"] = remark(mover, list(moving.values()))
        watched_stocks = [place[each["ticker"]] for each in watched["predictions"]]
        return {
            **revision_of(record, now),
            "warnings": sorted(watched["warnings"], key=lambda warning: warning["level"] != "warning"),
            "articles": shown["articles"],
            "market": shown["market"],
            "quotes": sum(each["pre_market_move"] is not None for each in predictions),
            "movers": list(moving.values()),
            "watchlist": [moving.get(stock) or row(stock) for stock in watched_stocks],
            "earnings_overnight": reporting("overnight"),
            "earnings_tonight": reporting("tonight"),
            "previous": look_back(db, self._models, record.day),
        }

    def _reasons_of(self, db: Reader, record: ForecastRecord, own_moves: Array) -> dict[int, Cause]:
        day, key = record.day, (record.day, record.revision, record.created_at)
        if record.revision is None:
            forecaster = self._models.by_id(db, record.model_id)
            articles = db.articles(trading_calendar().previous_day(day), day)
            return forecaster.reasons(day, articles, forecaster.history(day, db), own_moves)
        if key not in self._reasons:
            then = db.as_of(record)
            history, state = then.forecasts.inputs(record)
            self._reasons[key] = self._models.by_id(then, record.model_id).reasons(
                day, then.news.as_of(state), History.from_bytes(history), own_moves
            )
        return self._reasons[key]


def _shown(reason: Cause, tickers: Sequence[str]) -> responses.Reason:
    return {
        "title": reason.title,
        "url": reason.url,
        "published": reason.published,
        "events": reason.events,
        "about": tickers[reason.about],
    }


def _pre_market_price(prediction: Prediction) -> float | None:
    if prediction["pre_market_move"] is None or prediction["predicted_close"] is None:
        return None
    previous_close = prediction["predicted_close"] / math.exp(prediction["log_return"])
    return round(float(previous_close * math.exp(prediction["pre_market_move"])), 4)


def movers(forecast: Forecast, model: Model) -> list[int]:
    """Their places among the predictions, largest move first. A company has one, whatever its share classes."""
    log_returns = forecast.log_return[0]
    size = own_part(log_returns, beyond_the_market(forecast, model))
    is_noise = (forecast.own_news[0] == 0) & (size < _LEAST_SHARE * forecast.expected_move[0])
    moving = np.flatnonzero(is_trading(forecast) & (size >= LEAST_MOVE) & ~is_noise)
    largest_first = moving[np.argsort(-np.abs(log_returns[moving]), kind="stable")]
    return one_for_each_company(largest_first, model)[:MOST_MOVERS]


def own_part(log_returns: Array, beyond_market: Array) -> Array:
    """How much of each move is the stock's own. 0 for one that only falls less than the market, or rises less."""
    return np.asarray(
        np.minimum(np.abs(beyond_market), np.abs(log_returns)) * (beyond_market * log_returns > 0)
    )


def one_for_each_company(stocks: Indices, model: Model) -> list[int]:
    """The first of each, in the same order."""
    first = np.unique(model.weights.loadings.peers.company[stocks], return_index=True)[1]
    return list(map(int, stocks[np.sort(first)]))


def remark(row: responses.BriefRow, movers: Sequence[responses.BriefRow]) -> str:
    """What to say of a mover besides the headline that is its reason."""
    return f"{'' if row['reason'] else _no_reason(row, movers)} {_old_news(row)}".strip()


def _no_reason(row: responses.BriefRow, movers: Sequence[responses.BriefRow]) -> str:
    alike = [
        each for each in movers if (each["sector"], each["direction"]) == (row["sector"], row["direction"])
    ]
    if row["earnings"] == "overnight":
        return "No news explains the move, but its results are due overnight or today."
    if row["sector"] and sum(each["reason"] is None for each in alike) >= _A_SECTOR_MOVE:
        return f"No news explains the move; {row['sector']} stocks are moving together."
    if row["own_news"]:
        return f"No news explains the move: no cause was found in {counted(row['own_news'], 'article')} about it."
    return "No news explains the move."


def _old_news(row: responses.BriefRow) -> str:
    """Headlines go on telling a large move in the present tense, and only a quote shows that it is over."""
    before = row["previous_day_log_return"] or 0.0
    if row["pre_market_move"] is None and abs(before) >= _LARGE_MOVE and before / row["log_return"] >= 1:
        return f"May be old news: it moved {percent(before)} the day before."
    return ""


def percent(log_return: float) -> str:
    """The change in price, which for a large move is not the log return."""
    shown = f"{math.expm1(log_return):+.1%}"
    return "0.0%" if shown[1:] == "0.0%" else shown


def look_back(db: Reader, models: LoadedModels, day: date) -> responses.Previous | None:
    """None without a forecast in the days before `day`, or until that one's closes are stored.

    The forecast is the day's last on-time one, as in the track record, and else its newest. `missed` holds those of
    the day's largest moves beyond the market that were not among its movers.
    """
    calendar = trading_calendar()
    earlier = db.forecasts.days(calendar.previous_day(day, _DAYS_BACK), calendar.previous_day(day))
    if not earlier:
        return None
    last = earlier[-1].day
    record = next(db.forecasts.last_on_time(last, last), None) or db.forecasts.find(last)
    assert record is not None and record.revision is not None
    rows, model = record.predictions(), models.by_id(db, record.model_id).model
    tickers = db.ticker_history().follow((row["ticker"] for row in rows), last)
    actual, from_the_open = (each.to_numpy()[0] for each in real_returns(db, last, last, list(tickers)))
    known = np.flatnonzero(np.isfinite(actual) & is_trading(record.forecast))
    if not len(known):
        return None

    overall, open_to_close = with_nulls(actual), with_nulls(from_the_open)

    def outcome(stock: int) -> responses.Outcome:
        return {
            "ticker": rows[stock]["ticker"],
            "log_return": rows[stock]["log_return"],
            "log_return_low": rows[stock]["log_return_low"],
            "log_return_high": rows[stock]["log_return_high"],
            "actual_log_return": overall[stock],
            "actual_open_to_close_log_return": open_to_close[stock],
        }

    market, named = float(actual[known].mean()), movers(record.forecast, model)
    daytime = from_the_open[known][np.isfinite(from_the_open[known])]
    size = own_part(actual, actual - market)
    large = known[size[known] >= LEAST_MOVE]
    largest = one_for_each_company(large[np.argsort(-size[large], kind="stable")], model)[:_LARGEST_MOVES]
    company = model.weights.loadings.peers.company
    return {
        "date": last,
        "revision": record.revision,
        "late": record.late,
        "market": {
            "log_return": market_forecast(record.forecast)["log_return"],
            "actual_log_return": market,
            "actual_open_to_close_log_return": float(daytime.mean()) if len(daytime) else None,
        },
        "movers": list(map(outcome, named)),
        "missed": [outcome(stock) for stock in largest if company[stock] not in company[named]],
    }

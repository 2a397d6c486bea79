"""A forecast as the API and `predict` both show it."""

import csv
import io
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict
from datetime import date, datetime
from typing import Any

import orjson

from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.renames import TickerHistory
from newsfactor.messages import Caveat
from newsfactor.model.caveats import NO_OPEN_TO_CLOSE_SKILL
from newsfactor.operations.forecasts.market import market_forecast
from newsfactor.store.forecast_records import Forecast

# CSV has these three groups in this order. Programs read columns by position, so a new one goes at the very end.
_FIRST_MEMBERS = (
    "ticker",
    "log_return",
    "direction",
    "probability_up",
    "open_to_close_log_return",
    "predicted_close",
)
_CSV_HEADING = ("date", "revision", "model", "late", "stale")
_NEW_MEMBERS = (
    "expected_move",
    "open_to_close_expected_move",
    "log_return_low",
    "log_return_high",
    "open_to_close_direction",
    "open_to_close_probability_up",
    "own_news",
    "fair_open",
    "buy_below",
    "sell_above",
    "flags",
    "news_log_return",
    "pre_market_move",
    "earnings",
)
_TICKERS_SHOWN = 20


def heading(forecast: Forecast, now: datetime) -> dict[str, Any]:
    """Which forecast this is, and what a reader should know before acting on it."""
    stale = now >= trading_calendar().close(forecast.day)
    # Earlier releases stored this one with words about a "down" that is no longer shown.
    reworded = {NO_OPEN_TO_CLOSE_SKILL.code: NO_OPEN_TO_CLOSE_SKILL.message}
    caveats = [
        Caveat(stored["code"], reworded.get(stored["code"], stored["message"]))
        for stored in forecast.content["warnings"]
    ]
    if stale:
        message = f"This forecast is stale: it is for {forecast.day}, and that day's market has closed."
        caveats.append(Caveat("stale_forecast", message))
    return {
        "date": forecast.day,
        "revision": forecast.revision,
        "model": forecast.model_id,
        "created_at": forecast.created_at,
        "cutoff": forecast.cutoff,
        "late": forecast.late,
        "stale": stale,
        "warnings": list(map(asdict, caveats)),
    }


def document(forecast: Forecast, now: datetime, *, intensities: bool = False) -> dict[str, Any]:
    predictions = [as_served(row) for row in forecast.content["predictions"]]
    shown = heading(forecast, now) | {
        "articles": forecast.content["articles"],
        "market": market_forecast(forecast),
        "predictions": predictions,
    }
    return shown | {"intensities": forecast.content["intensities"]} if intensities else shown


def as_served(prediction: Mapping[str, Any]) -> dict[str, Any]:
    """The first release stored none of the new members. The second knew no quotes, and stored "down" for no call."""
    served = {**prediction, **{name: prediction.get(name) for name in _NEW_MEMBERS}}
    if served["news_log_return"] is None:
        served["news_log_return"] = served["log_return"]
    if served["open_to_close_log_return"] == 0:
        served.update(open_to_close_direction=None, open_to_close_probability_up=None)
    return served


def only_tickers(
    shown: dict[str, Any], tickers: Sequence[str], history: TickerHistory, *, skip_missing: bool = False
) -> dict[str, Any]:
    """The document with these stocks alone, in this order."""
    rows = {row["ticker"]: row for row in shown["predictions"]}
    found = listed_as(tickers, rows, history, shown["date"])
    warnings = shown["warnings"] + rename_warnings(found, history)
    if unknown := [ticker for ticker, listed in found.items() if listed is None]:
        names = some_tickers(unknown)
        if not skip_missing:
            raise InputError(f"the model does not cover {names}", field="tickers")
        message = f"Left out, since the model does not cover them: {names}."
        warnings.append(asdict(Caveat("unknown_tickers", message)))
    predictions = [rows[listed] for listed in dict.fromkeys(found.values()) if listed]
    return shown | {"warnings": warnings, "predictions": predictions}


def some_tickers(tickers: Sequence[str], most: int = _TICKERS_SHOWN) -> str:
    return ", ".join(tickers[:most]) + (f" and {len(tickers) - most:,} more" if len(tickers) > most else "")


def listed_as(
    tickers: Iterable[str], listed: Collection[str], history: TickerHistory, day: date = date.max
) -> dict[str, str | None]:
    """For each of `tickers`, its company's among those `listed` on `day`: the same, an earlier or a later one."""
    by_today = dict(zip(history.follow(listed, day), listed, strict=True))
    return {ticker: ticker if ticker in listed else by_today.get(history.today(ticker)) for ticker in tickers}


def rename_warnings(found: Mapping[str, str | None], history: TickerHistory) -> list[dict[str, str]]:
    """`found` is what `listed_as` gave."""
    sentences = [
        f"{asked} is listed in this forecast as {listed}; its ticker today is {history.today(asked)}."
        for asked, listed in found.items()
        if listed and listed != asked
    ]
    return [asdict(Caveat("renamed_ticker", " ".join(sentences)))] if sentences else []


def to_json(value: object) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_UTC_Z)


def to_csv(shown: dict[str, Any]) -> bytes:
    """A row a stock. Each repeats the heading, so a saved file still says which forecast it holds."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow([*_FIRST_MEMBERS, *_CSV_HEADING, *_NEW_MEMBERS])
    common = [_cell(shown[name]) for name in _CSV_HEADING]
    for row in shown["predictions"]:
        first, new = ([_cell(row[name]) for name in names] for names in (_FIRST_MEMBERS, _NEW_MEMBERS))
        writer.writerow([*first, *common, *new])
    return buffer.getvalue().encode()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return "|".join(value) if isinstance(value, list | tuple) else value

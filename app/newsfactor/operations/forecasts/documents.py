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
from newsfactor.model.forecast import PREDICTION_MEMBERS
from newsfactor.operations.forecasts.market import market_forecast
from newsfactor.store.forecast_records import ForecastRecord

# In CSV, the heading's members stand among the prediction's, where programs that read by position expect them.
_CSV_HEADING = ("date", "revision", "model", "late", "stale")
_BEFORE_THE_HEADING, _AFTER_THE_HEADING = PREDICTION_MEMBERS[:6], PREDICTION_MEMBERS[6:]
_TICKERS_SHOWN = 20


def heading(record: ForecastRecord, now: datetime) -> dict[str, Any]:
    """Which forecast this is, and what a reader should know before acting on it."""
    stale = now >= trading_calendar().close(record.day)
    # Schema 0002 has this one with words about a "down" that is no longer shown.
    reworded = {NO_OPEN_TO_CLOSE_SKILL.code: NO_OPEN_TO_CLOSE_SKILL.message}
    caveats = [
        Caveat(stored["code"], reworded.get(stored["code"], stored["message"]))
        for stored in record.content["warnings"]
    ]
    if stale:
        message = f"This forecast is stale: it is for {record.day}, and that day's market has closed."
        caveats.append(Caveat("stale_forecast", message))
    return {
        "date": record.day,
        "revision": record.revision,
        "model": record.model_id,
        "created_at": record.created_at,
        "cutoff": record.cutoff,
        "late": record.late,
        "stale": stale,
        "warnings": list(map(asdict, caveats)),
    }


def document(record: ForecastRecord, now: datetime, *, intensities: bool = False) -> dict[str, Any]:
    predictions = record.predictions()
    shown = heading(record, now) | {
        "articles": record.content["articles"],
        "market": market_forecast(record.forecast),
        "predictions": predictions,
    }
    return shown | {"intensities": record.content["intensities"]} if intensities else shown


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
    writer.writerow([*_BEFORE_THE_HEADING, *_CSV_HEADING, *_AFTER_THE_HEADING])
    common = [_cell(shown[name]) for name in _CSV_HEADING]
    for row in shown["predictions"]:
        first, new = (
            [_cell(row[name]) for name in names] for names in (_BEFORE_THE_HEADING, _AFTER_THE_HEADING)
        )
        writer.writerow([*first, *common, *new])
    return buffer.getvalue().encode()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return "|".join(value) if isinstance(value, list | tuple) else value

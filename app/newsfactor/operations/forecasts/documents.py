"""A forecast as the API and `predict` both show it."""

import csv
import io
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, datetime

from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.renames import TickerHistory
from newsfactor.messages import Caveat, first_few
from newsfactor.model.caveats import NO_OPEN_TO_CLOSE_SKILL
from newsfactor.model.forecast import PREDICTION_MEMBERS
from newsfactor.operations import responses
from newsfactor.operations.forecasts.market import market_forecast
from newsfactor.operations.responses import shown_caveats
from newsfactor.store.forecast_records import ForecastDay, ForecastRecord

# In CSV, the heading's members stand among the prediction's, where programs that read by position expect them.
_CSV_HEADING = ("date", "revision", "model", "late", "stale")
_CSV_COLUMNS = (*PREDICTION_MEMBERS[:6], *_CSV_HEADING, *PREDICTION_MEMBERS[6:])
_TICKERS_SHOWN = 20


def revision_of(record: ForecastRecord | ForecastDay, now: datetime) -> responses.Revision:
    return {
        "date": record.day,
        "revision": record.revision,
        "model": record.model_id,
        "created_at": record.created_at,
        "cutoff": record.cutoff,
        "late": record.late,
        "stale": now >= trading_calendar().close(record.day),
    }


def heading(record: ForecastRecord, now: datetime) -> responses.Heading:
    """Which forecast this is, and what a reader should know before acting on it."""
    revision = revision_of(record, now)
    # Schema 0002 has this one with words about a "down" that is no longer shown.
    reworded = {NO_OPEN_TO_CLOSE_SKILL.code: NO_OPEN_TO_CLOSE_SKILL.message}
    caveats = [
        Caveat(stored["code"], reworded.get(stored["code"], stored["message"]))
        for stored in record.content["warnings"]
    ]
    if revision["stale"]:
        message = f"This forecast is stale: it is for {record.day}, and that day's market has closed."
        caveats.append(Caveat("stale_forecast", message))
    return {**revision, "warnings": shown_caveats(caveats)}


def document(record: ForecastRecord, now: datetime, *, intensities: bool = False) -> responses.Forecast:
    shown: responses.Forecast = {
        **heading(record, now),
        "articles": record.content["articles"],
        "market": market_forecast(record.forecast),
        "predictions": record.predictions(),
        "intensities": record.content["intensities"],
    }
    if not intensities:
        del shown["intensities"]
    return shown


def only_tickers(
    shown: responses.Forecast, tickers: Sequence[str], history: TickerHistory, *, skip_missing: bool = False
) -> responses.Forecast:
    """The document with these stocks alone, in this order."""
    rows = {row["ticker"]: row for row in shown["predictions"]}
    found = listed_as(tickers, rows, history, shown["date"])
    caveats = rename_caveats(found, history)
    if not skip_missing:
        require_listed(found)
    elif unknown := _not_listed(found):
        caveats.append(
            Caveat("unknown_tickers", f"Left out, since the model does not cover them: {unknown}.")
        )
    predictions = [rows[listed] for listed in dict.fromkeys(found.values()) if listed]
    return {**shown, "warnings": shown["warnings"] + shown_caveats(caveats), "predictions": predictions}


def listed_as(
    tickers: Iterable[str], listed: Collection[str], history: TickerHistory, day: date = date.max
) -> dict[str, str | None]:
    """For each of `tickers`, its company's among those `listed` on `day`: the same, an earlier or a later one."""
    by_today = dict(zip(history.follow(listed, day), listed, strict=True))
    return {ticker: ticker if ticker in listed else by_today.get(history.today(ticker)) for ticker in tickers}


def require_listed(found: Mapping[str, str | None]) -> None:
    """`found` is what `listed_as` gave."""
    if unknown := _not_listed(found):
        raise InputError(f"the model does not cover {unknown}", field="tickers")


def _not_listed(found: Mapping[str, str | None]) -> str:
    return first_few([ticker for ticker, listed in found.items() if listed is None], _TICKERS_SHOWN)


def rename_caveats(found: Mapping[str, str | None], history: TickerHistory) -> list[Caveat]:
    """`found` is what `listed_as` gave."""
    sentences = [
        f"{asked} is listed in this forecast as {listed}; its ticker today is {history.today(asked)}."
        for asked, listed in found.items()
        if listed and listed != asked
    ]
    return [Caveat("renamed_ticker", " ".join(sentences))] if sentences else []


def to_csv(shown: responses.Forecast) -> bytes:
    """A row a stock. Each repeats the heading, so a saved file still says which forecast it holds."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(_CSV_COLUMNS)
    common = {name: shown.get(name) for name in _CSV_HEADING}
    for row in shown["predictions"]:
        members = {**common, **row}
        writer.writerow([_cell(members[name]) for name in _CSV_COLUMNS])
    return buffer.getvalue().encode()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return "|".join(value) if isinstance(value, list | tuple) else value

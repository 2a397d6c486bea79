"""A forecast as the API and `predict` both show it."""

import csv
import io
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import orjson

from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.store.forecast_records import Forecast

_CSV_HEADING = ("date", "revision", "model", "late", "stale")


def heading(forecast: Forecast, now: datetime) -> dict[str, Any]:
    """Which forecast this is, and what a reader should know before acting on it."""
    stale = now >= trading_calendar().close(forecast.day)
    warnings = list(forecast.content["warnings"])
    if stale:
        message = f"This forecast is stale: it is for {forecast.day}, and that day's market has closed."
        warnings.append({"code": "stale_forecast", "message": message})
    return {
        "date": forecast.day,
        "revision": forecast.revision,
        "model": forecast.model_id,
        "created_at": forecast.created_at,
        "cutoff": forecast.cutoff,
        "late": forecast.late,
        "stale": stale,
        "warnings": warnings,
    }


def document(
    forecast: Forecast, now: datetime, *, tickers: Sequence[str] = (), intensities: bool = False
) -> dict[str, Any]:
    predictions = forecast.content["predictions"]
    if tickers:
        by_ticker = {row["ticker"]: row for row in predictions}
        if unknown := [ticker for ticker in tickers if ticker not in by_ticker]:
            raise InputError(f"the model does not cover {', '.join(unknown[:20])}", field="tickers")
        predictions = [by_ticker[ticker] for ticker in dict.fromkeys(tickers)]
    shown = heading(forecast, now) | {"articles": forecast.content["articles"], "predictions": predictions}
    return shown | {"intensities": forecast.content["intensities"]} if intensities else shown


def to_json(value: object) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_UTC_Z)


def to_csv(shown: dict[str, Any]) -> bytes:
    """A row a stock. Each repeats the heading, so a saved file still says which forecast it holds."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    common = [
        str(shown[name]).lower() if isinstance(shown[name], bool) else shown[name] for name in _CSV_HEADING
    ]
    writer.writerow([*shown["predictions"][0], *_CSV_HEADING])
    writer.writerows([*row.values(), *common] for row in shown["predictions"])
    return buffer.getvalue().encode()

"""Path and query parameters that several routes take."""

import datetime
import re
from typing import Annotated, Literal

from fastapi import Depends, Path, Query, Request
from pydantic import BeforeValidator

from newsfactor.errors import InputError, NotFoundError
from newsfactor.market.calendar import trading_calendar
from newsfactor.messages import Caveat
from newsfactor.readers.bodies import means_dry_run
from newsfactor.readers.cells.tickers import requested_ticker, ticker_or_quoted

_YES, _NO = ("true", "1", "yes", "on", "t", "y", ""), ("false", "0", "no", "off", "f", "n")
# Browsers' libraries add it to get past caches.
_CACHE_BUSTER = "_"
_NAMES_SHOWN, _NAME_LENGTH = 10, 40
_READING_OPTIONS = frozenset({"date", "ticker", "first_times", "new_york_clock", "market_move"})


def _iso_date(value: object) -> object:
    """Pydantic alone would read 20240115 as seconds since 1970."""
    if isinstance(value, str) and not re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        raise ValueError("write a date as YYYY-MM-DD")
    return value


Day = Annotated[datetime.date, BeforeValidator(_iso_date)]
DayInPath = Annotated[Day, Path(alias="date", examples=["2013-06-03"])]
Revision = Annotated[
    int | None, Query(ge=1, lt=2**31, description="An earlier revision, in place of the newest.")
]
Include = Annotated[
    Literal["intensities"] | None, Query(description="Adds the non-zero entries of y, the term intensities.")
]


def as_parameter(name: str, value: str) -> str:
    """Spells an option that a message names. A request can give only some of those that a file import has."""
    written = f"{name}={value}" if value else name
    return (
        f"the parameter {written}" if name in _READING_OPTIONS else f"the option {written} of a file import"
    )


def forecast_day(day: datetime.date) -> datetime.date:
    """For a date in a path, where a holiday names something that does not exist."""
    try:
        return trading_calendar().require_trading_day(day)
    except InputError as error:
        raise NotFoundError(f"there is no forecast: {error}", field="date") from None


def tickers_in(lists: list[str], strict: bool) -> list[str]:
    """Unless `strict`, what is no ticker at all is passed on, to be skipped like any that is unknown."""
    names = [each.strip() for text in lists for each in text.split(",") if each.strip()]
    try:
        return list(map(requested_ticker if strict else ticker_or_quoted, names))
    except InputError as error:
        raise InputError(str(error), field="tickers") from None


def unknown_parameters(request: Request) -> list[Caveat]:
    """A warning that names the parameters which the route does not take. Never their values, which may be keys."""
    if not request.query_params:
        return []
    operation = request.app.openapi()["paths"][request.scope["route"].path_format][request.method.lower()]
    known = [each["name"] for each in operation.get("parameters", []) if each["in"] == "query"]
    unknown = [
        repr(name[:_NAME_LENGTH])
        for name in request.query_params
        if name not in (*known, _CACHE_BUSTER) and not ("dry_run" in known and means_dry_run(name))
    ]
    if not unknown:
        return []
    ignored, taken = ", ".join(unknown[:_NAMES_SHOWN]), ", ".join(known) or "none"
    return [
        Caveat("unknown_parameter", f"Unknown parameters were ignored: {ignored}. This route takes {taken}.")
    ]


async def _dry_run(request: Request) -> bool:
    """In any spelling, and with any one yes: a post that was meant as a trial must never be stored."""
    values = [value.lower() for name, value in request.query_params.multi_items() if means_dry_run(name)]
    if not set(values) <= {*_YES, *_NO}:
        raise InputError("dry_run must be true or false", field="dry_run")
    return any(value in _YES for value in values)


DryRun = Annotated[bool, Depends(_dry_run)]


async def _span(
    first: Annotated[Day | None, Query(alias="from", description="The first day.")] = None,
    last: Annotated[Day | None, Query(alias="to", description="The last day.")] = None,
) -> tuple[datetime.date, datetime.date]:
    if first and last and first > last:
        raise InputError(f"`from` ({first}) is after `to` ({last})", field="from")
    return first or datetime.date.min, last or datetime.date.max


Span = Annotated[tuple[datetime.date, datetime.date], Depends(_span)]

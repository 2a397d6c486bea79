"""Path and query parameters that several routes take."""

import datetime
import re
from typing import Annotated, Literal

from fastapi import Query
from pydantic import BeforeValidator

from newsfactor.errors import InputError
from newsfactor.market.tickers import normalise_ticker


def _iso_date(value: object) -> object:
    """Pydantic alone would read 20240115 as seconds since 1970."""
    if isinstance(value, str) and not re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        raise ValueError("write a date as YYYY-MM-DD")
    return value


Day = Annotated[datetime.date, BeforeValidator(_iso_date)]
Revision = Annotated[
    int | None, Query(ge=1, lt=2**31, description="An earlier revision, in place of the newest.")
]
Include = Annotated[
    Literal["intensities"] | None, Query(description="Adds the non-zero entries of y, the term intensities.")
]


def tickers_in(lists: list[str]) -> list[str]:
    try:
        return [normalise_ticker(each) for text in lists for each in text.split(",") if each.strip()]
    except InputError as error:
        raise InputError(str(error), field="tickers") from None

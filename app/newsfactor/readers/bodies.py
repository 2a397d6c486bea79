"""Reads the bodies of requests, and the files of a single morning, with the readers that imports use."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

from newsfactor.caveat import Caveat
from newsfactor.errors import InputError, TooLargeError
from newsfactor.market.basis import Series
from newsfactor.market.calendar import trading_calendar
from newsfactor.news.article import Article
from newsfactor.readers.decoding import decode
from newsfactor.readers.formats import read_tables, read_text_table
from newsfactor.readers.input_files import InputFile, find_input_files
from newsfactor.readers.json_records import Record, find_records, parse_json, record_table
from newsfactor.readers.layouts import NEWS, PRICES
from newsfactor.readers.news import NO_TIME, OUTSIDE_CALENDAR, UNREADABLE_TIME, ArticleReader, UnusableError
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.prices import read_prices
from newsfactor.readers.summary import Summary, quote
from newsfactor.readers.table import name_key
from newsfactor.readers.times import Moment, parse_day

_BODY = "the body"
_REFUSALS = {
    NO_TIME: "has no time, and the request has no date for it",
    UNREADABLE_TIME: "has an unreadable time; write it like 2024-03-08T07:10:00-05:00",
    OUTSIDE_CALENDAR: "has a time outside the trading calendar",
}


@dataclass(frozen=True)
class PostedArticles:
    """`day` is the date that the request asks for, if any."""

    day: date | None
    dry_run: bool
    articles: list[Article]
    caveats: list[Caveat]


@dataclass(frozen=True)
class PostedPrices:
    series: list[Series]
    summary: Summary


class _MorningReader(ArticleReader):
    """Articles sent for one day. Those without a time belong to it."""

    midnight_means_no_time = False

    def check_not_future(self, is_future: bool, moment: Moment) -> None:
        if is_future:
            self.summary.note(
                "future_articles", "some articles are dated in the future; check their time zone"
            )

    def session_of_date(self, day: date) -> date:
        wanted = self.options.day
        if wanted and self.calendar.previous_day(wanted) <= day <= wanted:
            return wanted
        self.summary.note("date_only", "articles with a date but no time count for the next trading day")
        return self.calendar.next_day(day)

    def note_assumed_zone(self) -> None:
        self.summary.note("assumed_zone", "times with no zone were read as New York time")


class _RequestReader(_MorningReader):
    """A program can mend its request, so a bad time refuses it."""

    def set_aside(self, error: UnusableError, number: int) -> None:
        if error.reason in _REFUSALS:
            where = self.table.where(number)
            value = f": {quote(error.value)}" if error.value else ""
            raise InputError(f"{where} {_REFUSALS[error.reason]}{value}", field=f"{where}.published")
        super().set_aside(error, number)


def read_posted_articles(
    body: bytes,
    *,
    default_day: date | None,
    now: datetime,
    max_articles: int,
    max_characters: int,
    max_depth: int,
) -> PostedArticles:
    """Takes our own request or a vendor's reply. Untimed articles go to the requested day, else `default_day`."""
    summary = Summary()
    document = parse_json(decode(InputFile.of_bytes(_BODY, body), None, summary).read(), _BODY, max_depth)
    members = {name_key(key): value for key, value in document.items()} if isinstance(document, dict) else {}
    day, dry_run = requested_day(members.get("date")), members.get("dryrun", False)
    if not isinstance(dry_run, bool):
        raise InputError("dry_run must be true or false", field="dry_run")
    records = _posted_records(document, members, max_articles, max_characters)
    try:
        table = record_table(_BODY, lambda: enumerate(records), NEWS, place="articles[{number}]")
    except InputError as error:
        raise InputError("no article has a title or a text", field="articles") from error
    articles = list(_RequestReader(table, ReadOptions(day=day or default_day, now=now), summary))
    return PostedArticles(day, dry_run, articles, _caveats(summary))


def read_morning_files(paths: Sequence[Path], *, day: date, now: datetime) -> PostedArticles:
    """Files of any format that `import news` reads, taken as if they were posted for `day`."""
    summary, options = Summary(), ReadOptions(day=day, now=now)
    articles = [
        article
        for source in find_input_files(paths, summary)
        for table in read_tables(source, NEWS, options, summary)
        for article in _MorningReader(table, options, summary)
    ]
    return PostedArticles(day, False, articles, _caveats(summary))


def read_posted_prices(body: bytes, *, ticker: str | None, now: datetime, max_depth: int) -> PostedPrices:
    summary = Summary()
    try:
        table = read_text_table(decode(InputFile.of_bytes(_BODY, body), None, summary), PRICES, max_depth)
        series = list(read_prices(table, ReadOptions(ticker=ticker, now=now), summary))
        summary.require_usable_rows()
    except InputError as error:
        # A request has none of the options that a message may offer.
        message = re.sub(r"[;.] (?:give one|say which|Name it) with --.*", "", str(error))
        raise type(error)(message, field=error.field or "prices") from error
    return PostedPrices(series, summary)


def requested_day(value: object) -> date | None:
    if value is None:
        return None
    day = parse_day(value) if isinstance(value, str) else None
    if day is None:
        raise InputError(f"date must be written like 2024-03-08, not {quote(str(value))}", field="date")
    return trading_calendar().require_trading_day(day)


def _posted_records(document: Any, members: Record, max_articles: int, max_characters: int) -> list[Record]:
    if not isinstance(members.get("articles", []), list):
        raise InputError("articles must be an array", field="articles")
    if members and members.keys() <= {"date", "dryrun"}:
        return []
    too_many = TooLargeError(f"a request may hold at most {max_articles:,} articles", field="articles")
    if len(members.get("articles", document if isinstance(document, list) else ())) > max_articles:
        raise too_many
    try:
        records = find_records(members.get("articles", document), NEWS, _BODY)
    except InputError as error:
        error.field = "articles"
        raise
    if len(records) > max_articles:
        raise too_many
    for position, record in enumerate(records):
        where = f"articles[{position}]"
        if _characters(record) > max_characters:
            raise TooLargeError(
                f"{where} is longer than the limit of {max_characters:,} characters", field=where
            )
        for key in ("title", "text", "url", "published"):
            allowed = (str, int, float) if key == "published" else (str,)
            if record.get(key) is not None and type(record[key]) not in allowed:
                raise InputError(f"{where}.{key} must be a string", field=f"{where}.{key}")
    return records


def _characters(value: object) -> int:
    if isinstance(value, str):
        return len(value)
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return sum(map(_characters, inner))


def _caveats(summary: Summary) -> list[Caveat]:
    return summary.caveats + [
        Caveat("articles_set_aside", f"{rows.count:,} set aside, {reason}: {rows.listing('; ')}")
        for reason, rows in summary.set_aside.items()
    ]

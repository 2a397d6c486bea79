"""Reads the bodies of requests, and the files of a single morning, with the readers that imports use."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from difflib import get_close_matches
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, Generic, TypeVar

from newsfactor.errors import InputError, TooLargeError
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.quotes import Quote
from newsfactor.messages import Caveat, first_few
from newsfactor.news.article import Article
from newsfactor.readers.articles import NO_TIME, OUTSIDE_CALENDAR, ArticleReader, read_articles
from newsfactor.readers.cells.row_times import UNREADABLE_TIME
from newsfactor.readers.cells.times import parse_day
from newsfactor.readers.files import file_tables
from newsfactor.readers.formats.decoding import Text, decode
from newsfactor.readers.formats.detection import is_json, is_xml, read_text_table
from newsfactor.readers.formats.feeds import feed_records
from newsfactor.readers.formats.input_files import MEGABYTE, InputFile
from newsfactor.readers.formats.json_tables import (
    JsonLimits,
    Record,
    find_records,
    is_json_lines,
    parse_json,
    record_table,
    require_within,
)
from newsfactor.readers.layouts import NEWS, QUOTES, Layout, name_key
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.quotes import read_quotes
from newsfactor.readers.summary import Summary, UnusableError, quote
from newsfactor.readers.table import Table

_MAX_ELEMENTS = 4_000_000

Item = TypeVar("Item")

_BODY = "the body"
_MEMBERS_BESIDE_ARTICLES = {"date", "dryrun", "quotes"}
# Low enough that `day` is like `date`.
_ALIKE = 0.55
_MOST_MEMBERS_CHECKED = 100
# A posted quote needs no time.
_POSTED_QUOTES = replace(QUOTES, required=[["price"]])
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
    quotes: Sequence[Quote] = ()


@dataclass(frozen=True)
class PostedRows(Generic[Item]):
    """Series of prices, quotes or earnings dates."""

    rows: list[Item]
    summary: Summary
    dry_run: bool


class _RequestReader(ArticleReader):
    """Refuses a whole request for a bad time, where an import would skip the row: the caller can fix it."""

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
    max_elements: int = _MAX_ELEMENTS,
    for_forecast: bool = True,
    first_times: bool = False,
    new_york_clock: Sequence[str] = (),
) -> PostedArticles:
    """Takes our own request, a vendor's reply or a feed. The last three arguments are as in `ReadOptions`.

    Articles with no date go to the requested day, else to `default_day`.
    """
    summary = Summary()
    text = decode(InputFile.of_bytes(_BODY, body), None, summary)
    limits = JsonLimits(max_depth, max_elements)
    document = feed_records(text, max_articles) if is_xml(text) else _document(text, limits)
    members = _members(document)
    day, dry_run = requested_day(members.get("date")), _is_dry_run(members)
    records = _posted_records(document, members, max_articles, max_characters)
    try:
        table = record_table(_BODY, lambda: enumerate(records), NEWS, place="articles[{number}]")
    except InputError as error:
        raise InputError("no article has a title or a text", field="articles") from error
    options = ReadOptions(
        day=day or default_day,
        for_forecast=for_forecast,
        keep_future=True,
        first_times=first_times,
        new_york_clock=new_york_clock,
        now=now,
    )
    articles = list(_RequestReader(table.read_with(options, summary)))
    quotes, about_quotes = _morning_quotes(members, now)
    caveats = [*summary.all_caveats("articles_set_aside"), *about_quotes, *_misspelt_members(members)]
    return PostedArticles(day, dry_run, articles, caveats, quotes)


def read_morning_files(paths: Sequence[Path], *, day: date, now: datetime) -> PostedArticles:
    """Files of any format that `import news` reads, taken as if they were posted for `day`."""
    summary, options = Summary(), ReadOptions(day=day, for_forecast=True, keep_future=True, now=now)
    with file_tables(paths, NEWS, options, summary) as tables:
        articles = list(read_articles(tables))
    return PostedArticles(day, False, articles, summary.all_caveats("articles_set_aside"))


def read_posted_rows(
    body: bytes,
    layout: Layout,
    read: Callable[[Iterable[Table]], Iterable[Item]],
    *,
    ticker: str | None,
    now: datetime,
    limits: JsonLimits,
) -> PostedRows[Item]:
    summary, options = Summary(), ReadOptions(ticker=ticker, untimed_is_now=True, now=now)
    try:
        text = decode(InputFile.of_bytes(_BODY, body), None, summary)
        table, dry_run = _table(text, _POSTED_QUOTES if layout is QUOTES else layout, limits)
        rows = list(read([table.read_with(options, summary)]))
        summary.require_usable_rows()
    except InputError as error:
        error.field = error.field or layout.kind
        raise
    return PostedRows(rows, summary, dry_run)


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
    if members and members.keys() <= _MEMBERS_BESIDE_ARTICLES:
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
    if isinstance(value, dict):
        return sum(map(_characters, value.values()))
    return sum(map(_characters, value)) if isinstance(value, list) else 0


def _morning_quotes(members: Record, now: datetime) -> tuple[list[Quote], list[Caveat]]:
    """Even if all are set aside, the morning still gets its forecast."""
    # In a vendor's reply, such as Yahoo's search, `quotes` is something else.
    is_our_request = "articles" in members or members.keys() <= _MEMBERS_BESIDE_ARTICLES
    if not is_our_request or members.get("quotes") is None:
        return [], []
    summary, options = Summary(), ReadOptions(untimed_is_now=True, now=now)
    try:
        if not isinstance(members["quotes"], list | dict):
            raise InputError("quotes must be an array of objects with a ticker and a price")
        records = find_records(members["quotes"], _POSTED_QUOTES, "quotes")
        table = record_table("quotes", lambda: enumerate(records), _POSTED_QUOTES, place="quotes[{number}]")
        quotes = list(read_quotes([table.read_with(options, summary)]))
    except InputError as error:
        error.field = "quotes"
        raise
    return quotes, summary.all_caveats("quotes_set_aside")


def _table(text: Text, layout: Layout, limits: JsonLimits) -> tuple[Table, bool]:
    """The table, and whether the body asks for a dry run."""
    if is_json(text) and not is_json_lines(text):
        document = _document(text, limits)
        members = _members(document)
        is_our_request = layout.kind in members and members.keys() <= {layout.kind, "dryrun"}
        rows = members[layout.kind] if is_our_request and isinstance(members[layout.kind], list) else document
        records = find_records(rows, layout, _BODY)
        table = record_table(_BODY, lambda: enumerate(records, 1), layout, place="{source} record {number}")
        return table, _is_dry_run(members)
    # A file may have any number of lines, but a request is limited so that it finishes quickly.
    if is_json(text):
        require_within(limits, _blocks(text), _BODY)
    elif sum(block.count("\n") + block.count("<") for block in _blocks(text)) > limits.elements:
        raise TooLargeError(f"{_BODY} is over the limit of {limits.elements:,} lines or elements; split it")
    return read_text_table(text, layout, limits), False


def _blocks(text: Text) -> Iterator[str]:
    with text.open() as stream:
        yield from iter(partial(stream.read, MEGABYTE), "")


def _document(text: Text, limits: JsonLimits) -> Any:
    if text.source.size > limits.elements:
        # Before the text is decoded as a whole, which may take four times its size.
        require_within(limits, _blocks(text), _BODY)
    return parse_json(text.read(), _BODY, limits)


def _members(document: Any) -> Record:
    """By `name_key`. A true under any name for a dry run is one: a trial must never be stored."""
    if not isinstance(document, dict):
        return {}
    flags = {
        name: value for name, value in document.items() if isinstance(value, bool) and means_dry_run(name)
    }
    members = {name_key(name): value for name, value in document.items() if name not in flags}
    if flags:
        members.setdefault("dryrun", any(flags.values()))
    return members


def means_dry_run(name: str) -> bool:
    letters = re.sub("[^a-z]", "", name.lower())
    return letters.startswith("dry") or letters.endswith("dryrun")


def _misspelt_members(members: Record) -> list[Caveat]:
    """Vendors' replies have other members beside `articles`, so only those that look like one of ours are named."""
    if "articles" not in members:
        return []
    misspelt = [
        quote(name)
        for name, value in islice(members.items(), _MOST_MEMBERS_CHECKED)
        if name not in {"articles", *_MEMBERS_BESIDE_ARTICLES}
        and (get_close_matches(name, _MEMBERS_BESIDE_ARTICLES, cutoff=_ALIKE) or _is_day(value))
    ]
    if not misspelt:
        return []
    message = f"Unknown members were ignored: {first_few(misspelt)}. The body takes articles, quotes, date and dry_run."
    return [Caveat("unknown_parameter", message)]


def _is_day(value: object) -> bool:
    return isinstance(value, str) and parse_day(value) is not None


def _is_dry_run(members: Record) -> bool:
    dry_run = members.get("dryrun", False)
    if not isinstance(dry_run, bool):
        raise InputError("dry_run must be true or false", field="dry_run")
    return dry_run

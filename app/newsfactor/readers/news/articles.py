"""Reads a table's rows as articles: their text, time, tags, URL and publisher."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from itertools import chain, repeat, starmap
from operator import add
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from newsfactor.market.calendar import trading_calendar
from newsfactor.messages import option
from newsfactor.news.article import Article, bare_articles
from newsfactor.news.text.markup import plain_text, plain_title, split_headline, visible
from newsfactor.readers.cells.tickers import NAME_IN_OBJECT, read_tags
from newsfactor.readers.news.placing import MorningRule, Place, misses_its_morning
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.row_times import RowTimes, gives_exact_times, has_only_midnights
from newsfactor.readers.summary import Summary, UnusableError
from newsfactor.readers.table import WHOLE_TEXT, Row, Table, is_blank, name_key, unguard

# An ISO time with its offset. A midnight may be a date, so it does not pass.
_TIME = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,6})?(Z|[+-]\d\d:\d\d)$"
_MIDNIGHT = "00:00:00"
# Printable ASCII words, one space apart, with no markup, entity or mark of a cut, and no guard against formulas.
_TITLE = r"^[!-&(-:=-\\^-~]( ?[!-:=-\\^-~])*$"
# The exchange has never been closed for this long since the calendar begins.
_LONGEST_CLOSURE = timedelta(days=10)
_UNIX_EPOCH = datetime.fromtimestamp(0, UTC)


class CleanTimes(NamedTuple):
    """A session and an instant for every cell, which mean nothing where it is not clean."""

    is_clean: NDArray[np.bool_]
    sessions: list[date]
    instants: list[datetime]


def clean_times(cells: Sequence[str], latest: datetime) -> CleanTimes | None:
    """Those that are whole ISO times, within the calendar and up to `latest`. None if there are none."""
    calendar, texts = trading_calendar(), _arrow(cells)
    is_shaped = pc.and_not(pc.match_substring_regex(texts, _TIME), pc.match_substring(texts, _MIDNIGHT))
    try:
        times = pc.if_else(is_shaped, texts, None).cast(pa.timestamp("us", "UTC"))
    except pa.ArrowInvalid:
        return None
    stamps = times.to_numpy(zero_copy_only=False)
    latest = min(latest, calendar.close(calendar.last_day) - _LONGEST_CLOSURE)
    is_clean = (_numpy_time(calendar.close(calendar.first_day)) < stamps) & (stamps <= _numpy_time(latest))
    if not is_clean.any():
        return None
    stamps = np.where(is_clean, stamps, stamps[is_clean][0])
    days = calendar.days(stamps.min().item().date(), stamps.max().item().date() + _LONGEST_CLOSURE)
    closes = np.array([_numpy_time(calendar.close(day)) for day in days])
    sessions = np.array(days, object)[np.searchsorted(closes, stamps, side="right")]
    since_1970 = stamps.view("timedelta64[us]").tolist()
    return CleanTimes(is_clean, sessions.tolist(), list(map(add, repeat(_UNIX_EPOCH), since_1970)))


def are_clean_titles(cells: Sequence[str]) -> NDArray[np.bool_]:
    """Whether each is a title as it stands."""
    return np.asarray(pc.match_substring_regex(_arrow(cells), _TITLE), bool)


def _arrow(cells: Sequence[str]) -> pa.Array:
    try:
        return pa.array(cells, pa.large_string())
    except UnicodeEncodeError:
        # Half an emoji is no text to Arrow, and no clean cell either.
        return pa.array([cell if cell.isascii() else "" for cell in cells], pa.large_string())


def _numpy_time(instant: datetime) -> np.datetime64:
    return np.datetime64(instant.astimezone(UTC).replace(tzinfo=None), "us")


_REMOVED = "[Removed]"

# Parameters that tell how a reader came to a page, and not which page it is.
_TRACKING = re.compile(
    r"(?:utm_\w*|mc_[ce]id|guce_\w+|guccounter|[fg]b?clid|msclkid|igshid|\.tsrc|_*source|src|ref|referrer|"
    r"cm_ven\w*|cmpid|ncid|ocid|smid|soc_\w+|siteid|yptr|mod|rss|feedtype|feedname|reflink)(?:=|$)",
    re.IGNORECASE,
)
_SUFFIX = re.compile(r" [-–—|] ((?:(?! [-–—|] ).){2,60})$")
_HOST = re.compile(r"//([^/?#]+)")
_WORDS = re.compile(r"[^\W_]+")
_FILLERS = frozenset({"the", "www", "com"})
_LONGEST_PUBLISHER = 100
# With this many and no other time, a vendor's times have been cut to their dates.
_MIDNIGHTS_BEYOND_CHANCE = 3
# A block is held in memory whole, so one of articles with their text is shorter.
_ROWS_A_BLOCK, _LONG_ROWS_A_BLOCK = 32_768, 256
# Below this, setting the checks up costs more than they save.
_FEWEST_ROWS_CHECKED_WHOLE = 1_000


class ArticleReader:
    def __init__(self, table: Table, options: ReadOptions, summary: Summary) -> None:
        self.table, self.summary = table, summary
        if gives_exact_times(table) and not has_only_midnights(table, "published", _MIDNIGHTS_BEYOND_CHANCE):
            options = replace(options, exact_midnight=True)
        self._times, self._rule = RowTimes(table, options, summary), MorningRule(options, summary)
        self._title, self._lead, self._body, self._url, self._publisher = map(
            table.getter, ("title", "summary", "text", "url", "publisher")
        )
        self._whole = table.header.index(WHOLE_TEXT) if WHOLE_TEXT in table.header else None
        self._tag_columns = _tag_columns(table)
        # Most archives have few columns, and are read faster by not asking for the others.
        self._has_body = bool(table.columns.keys() & {"summary", "text"})
        self._has_origin = bool(table.columns.keys() & {"url", "publisher"})
        self._has_revisions = bool(table.columns.keys() & {"updated", "first_published"})
        self._has_crawl_times = "crawled" in table.columns
        self._has_one_time = self._times.are_as_written and not (self._has_revisions or self._has_crawl_times)
        self._has_only_titles = table.columns.keys() == {"published", "title"} and self._whole is None

    def __iter__(self) -> Iterator[Article]:
        size = _LONG_ROWS_A_BLOCK if self._has_body else _ROWS_A_BLOCK
        return chain.from_iterable(starmap(self._block, self.table.counted_blocks(self.summary, size)))

    def _block(self, numbers: Sequence[int], rows: Sequence[Row]) -> Iterable[Article]:
        """Reads clean columns whole, and the rest row by row."""
        times = None
        if self._has_one_time and len(rows) >= _FEWEST_ROWS_CHECKED_WHOLE:
            times = clean_times(list(map(self.table.getter("published"), rows)), self._rule.latest)
        if times is None:
            return filter(None, map(self._usable, rows, numbers))
        # A row with a clock alone takes the date of the row above, which must so be read in full. So must the
        # first clean row, whose zone a dry run shows.
        is_placed = times.is_clean & np.append(times.is_clean[1:], False)
        is_placed[times.is_clean.argmax()] = False
        titles = list(map(self._title, rows))
        is_whole = is_placed & are_clean_titles(titles) if self._has_only_titles else np.zeros_like(is_placed)
        articles: list[Article | None] = [*bare_articles(times.sessions, times.instants, titles)]
        for at in np.flatnonzero(~is_whole).tolist():
            place = (times.sessions[at], times.instants[at], None, None) if is_placed[at] else None
            articles[at] = self._usable(rows[at], numbers[at], place)
        return filter(None, articles)

    def _usable(self, row: Row, number: int, place: Place | None = None) -> Article | None:
        try:
            return self.article(row, number, place)
        except UnusableError as error:
            self.set_aside(error, number)
            return None

    def set_aside(self, error: UnusableError, number: int) -> None:
        self.summary.skip(error.reason, self.table.where(number), error.value)

    def article(self, row: Row, number: int, place: Place | None = None) -> Article:
        """`place` is given where the row's time has been read already."""
        url = publisher = ""
        if self._has_origin:
            url, publisher = read_address(self._url(row)), read_publisher(self._publisher(row))
        written, changed, first = None if place else self._times.moment(row, number, publisher), None, None
        if self._has_revisions:
            changed = self._times.other("updated", row, number, publisher)
            first = self._times.other("first_published", row, number, publisher)
        title, text = self._words(row)
        if publisher:
            title = without_publisher(title, publisher, url)
            # Google News gives the headline and the publisher again in place of a summary.
            text = "" if text in (f"{title} {publisher}", f"{title} - {publisher}") else text
        session, published, updated, first_published = place or self._rule.place(written, changed, first)
        if self._has_crawl_times and published:
            self._warn_if_crawled_late(row, number, published)
        tags = read_tags("|".join([row[column] for column in self._tag_columns])) if self._tag_columns else ()
        return Article(session, published, title, text, url, tags, updated, first_published, publisher)

    def _warn_if_crawled_late(self, row: Row, number: int, published: datetime) -> None:
        crawled = self._times.other("crawled", row, number, "")
        if isinstance(crawled, datetime) and crawled.tzinfo and misses_its_morning(published, crawled):
            later_time = option("column", f"updated={self.table.name('crawled')}")
            message = (
                "articles count for a morning that was over when the vendor first saw them, so a backtest may "
                f"use what nobody had yet ({later_time} counts them from then)"
            )
            self.summary.note("crawled_late", message, self.table.where(number))

    def _words(self, row: Row) -> tuple[str, str]:
        title, text = plain_title(self._unguarded(self._title(row))), ""
        if self._whole is not None and row[self._whole]:
            title, text = split_headline(row[self._whole])
        elif self._has_body:
            lead, text = self._lead(row), self._body(row)
            lead, text = (
                lead and plain_text(self._unguarded(lead)),
                text and plain_text(self._unguarded(text)),
            )
            # One is often the beginning of the other.
            text = text if lead.rstrip(".…") in text else lead if text in lead else f"{lead}\n{text}"
        if title == _REMOVED or (not title and text == _REMOVED):
            raise UnusableError("removed by the publisher")
        if not title and not text:
            raise UnusableError("no title or text")
        return title, text

    def _unguarded(self, cell: str) -> str:
        return unguard(cell) if cell[:1] == "'" and self.table.delimiter else cell


def _tag_columns(table: Table) -> Sequence[int]:
    """Beside a column of tickers, `entities` are people, places and agencies."""
    columns = table.columns.get("tickers", ())
    return [at for at in columns if name_key(table.header[at]) != "entities"] or columns


def read_address(cell: str) -> str:
    """Neither a placeholder such as `N/A` nor a tracking parameter may decide which articles are the same."""
    url = unguard(visible(cell).strip())
    if is_blank(url) or url == "#":
        return ""
    if "?" not in url:
        return url
    page, mark, fragment = url.partition("#")
    path, _, query = page.partition("?")
    kept = "&".join(part for part in re.split("&(?:amp;)?", query) if part and not _TRACKING.match(part))
    return path + (f"?{kept}" if kept else "") + mark + fragment


def read_publisher(cell: str) -> str:
    # A vendor's object for the source may have been saved into one cell.
    named = NAME_IN_OBJECT.search(cell) if cell.startswith("{") else None
    name = plain_title(named[1] if named else unguard(cell))[:_LONGEST_PUBLISHER].rstrip()
    return "" if is_blank(name) else name


def without_publisher(title: str, publisher: str, url: str) -> str:
    """Aggregators end a headline with " - Yahoo Finance", which would be taken for news about Yahoo."""
    while (suffix := _SUFFIX.search(title[-70:])) and _names_publisher(suffix[1], publisher, url):
        title = title[: -len(suffix[0])].rstrip()
    return title


def _names_publisher(suffix: str, publisher: str, url: str) -> bool:
    """Also by the site, as an aggregator's name for a publisher may differ from the publisher's own."""
    words, host = _words(suffix), _HOST.search(url)
    site = _words(host[1]) if host else []
    joined = "".join(words)
    return bool(words) and (joined in ("".join(_words(publisher)), *site) or set(words) <= set(site))


def _words(name: str) -> list[str]:
    return [word for word in _WORDS.findall(name.casefold()) if word not in _FILLERS]

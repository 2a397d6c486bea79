"""Reads a table's rows as articles: their text, tags, URL and publisher, and the morning that each belongs to.

Files, requests, pulls and frames all come through here.
"""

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

from newsfactor.errors import InputError
from newsfactor.market.calendar import EXCHANGE_ZONE, FIRST_YEAR, Window, trading_calendar
from newsfactor.messages import option
from newsfactor.news.article import Article, bare_articles
from newsfactor.news.text.markup import plain_text, plain_title, split_headline, visible
from newsfactor.readers.cells.row_times import RowTimes, gives_exact_times, has_only_midnights
from newsfactor.readers.cells.tickers import NAME_IN_OBJECT, read_tags
from newsfactor.readers.cells.times import MIDNIGHT, Moment
from newsfactor.readers.layouts import name_key
from newsfactor.readers.summary import UnusableError
from newsfactor.readers.table import WHOLE_TEXT, Row, Table, is_blank, unguard

# A publisher's clock may run a little ahead of ours.
CLOCK_SKEW = timedelta(minutes=5)
# Vendors touch old stories, to change a tag say. That does not make them the news of a later morning.
_LONGEST_REVISION = timedelta(days=30)

NO_TIME = f"no date ({option('date')} names the trading day that such articles count for)"
OUTSIDE_CALENDAR = "outside the trading calendar"
_OLD_STORY = (
    f"revised over {_LONGEST_REVISION.days} days after it came out ({option('first_times')} keeps it)"
)
_DATE_ONLY = (
    "articles with a date but no time count for the next trading day, as they may report that day's "
    f"close ({option('morning_edition')} says that they were out before the open)"
)
_MIDNIGHT_TIMES = (
    "times of exactly midnight were read as dates without a time, since archives write dates that way "
    f"({option('exact_midnight')} takes them at their word)"
)
_REVISED = (
    "articles revised after their morning count from their update, as their text did not exist before "
    f"({option('first_times')} trusts their first times)"
)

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

# An ISO time with its offset. A midnight may be a date, so it does not pass.
_CLEAN_TIME = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,6})?(Z|[+-]\d\d:\d\d)$"
_MIDNIGHT_CLOCK = "00:00:00"
# Printable ASCII words, one space apart, with no markup, entity or mark of a cut, and no guard against formulas.
_CLEAN_TITLE = r"^[!-&(-:=-\\^-~]( ?[!-:=-\\^-~])*$"
# The exchange has never been closed for this long since the calendar begins.
_LONGEST_CLOSURE = timedelta(days=10)
_UNIX_EPOCH = datetime.fromtimestamp(0, UTC)

# `Article`'s session, published, updated and first_published.
Place = tuple[date, datetime | None, datetime | None, datetime | None]


def read_articles(tables: Iterable[Table]) -> Iterator[Article]:
    """In the tables' order. Copies of one article are all still there."""
    return chain.from_iterable(map(ArticleReader, tables))


class ArticleReader:
    def __init__(self, table: Table) -> None:
        if gives_exact_times(table) and not has_only_midnights(table, "published", _MIDNIGHTS_BEYOND_CHANCE):
            table = replace(table, options=replace(table.options, exact_midnight=True))
        self.table = table
        self._times, self._rule = RowTimes(table), MorningRule(table)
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
        return chain.from_iterable(starmap(self._block, self.table.counted_blocks(size)))

    def _block(self, numbers: Sequence[int], rows: Sequence[Row]) -> Iterable[Article]:
        """Reads clean columns whole, and the rest row by row."""
        times = None
        if self._has_one_time and len(rows) >= _FEWEST_ROWS_CHECKED_WHOLE:
            times = clean_times(list(map(self.table.getter("published"), rows)), self._rule.latest)
        if times is None:
            return filter(None, map(self._usable, rows, numbers))
        is_placed = times.needs_no_reading()
        titles = list(map(self._title, rows))
        # A row of a clean time and a clean title alone is an article as it stands.
        is_finished = np.zeros_like(is_placed)
        if self._has_only_titles:
            is_finished = is_placed & are_clean_titles(titles)
        articles: list[Article | None] = [*bare_articles(times.sessions, times.instants, titles)]
        for at in np.flatnonzero(~is_finished).tolist():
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
        self.table.set_aside(error.reason, number, error.value)

    def article(self, row: Row, number: int, place: Place | None = None) -> Article:
        """`place` is given where the row's time has been read already."""
        url = publisher = ""
        if self._has_origin:
            url, publisher = read_address(self._url(row)), _read_publisher(self._publisher(row))
        written = None if place else self._times.moment(row, number, publisher)
        changed = first = None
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
        if isinstance(crawled, datetime) and crawled.tzinfo and _misses_its_morning(published, crawled):
            later_time = option("column", f"updated={self.table.name('crawled')}")
            message = (
                "articles count for a morning that was over when the vendor first saw them, so a backtest may "
                f"use what nobody had yet ({later_time} counts them from then)"
            )
            self.table.summary.note("crawled_late", message, self.table.where(number))

    def _words(self, row: Row) -> tuple[str, str]:
        title, text = plain_title(self._unguarded(self._title(row))), ""
        if self._whole is not None and row[self._whole]:
            title, text = split_headline(row[self._whole])
        elif self._has_body:
            lead, body = self._lead(row), self._body(row)
            lead = lead and plain_text(self._unguarded(lead))
            body = body and plain_text(self._unguarded(body))
            text = _lead_and_body(lead, body)
        if title == _REMOVED or (not title and text == _REMOVED):
            raise UnusableError("removed by the publisher")
        if not title and not text:
            raise UnusableError("no title or text")
        return title, text

    def _unguarded(self, cell: str) -> str:
        return unguard(cell) if cell[:1] == "'" and self.table.delimiter else cell


class MorningRule:
    """The one rule for which morning an article belongs to.

    An article's place depends on its own times and on the options alone, never on the articles around it, so it is
    the same in any order and in any batches. Every time given has a zone, except perhaps a midnight, which needs none.
    """

    def __init__(self, table: Table) -> None:
        self._options, self._summary = table.options, table.summary
        self._calendar = trading_calendar()
        self.latest = (table.options.now + CLOCK_SKEW).astimezone(UTC)
        # The last session found, and the Unix times that are known to fall in it.
        self._session, self._since, self._until = date.min, 0.0, 0.0

    def place(self, published: Moment | None, updated: Moment | None, first: Moment | None) -> Place:
        """A row with `first`, as in our exports, has a `published` that already reflects its update."""
        # Fast path: nearly every row of an archive has one time, in the same session as the row before.
        if updated is None and first is None and type(published) is datetime and published.time() != MIDNIGHT:
            seconds = published.timestamp()
            if self._since <= seconds < self._until:
                return self._session, published.astimezone(UTC), None, None
        # Some programs write the year 1 for "never".
        updated, first = (None if each and each.year < FIRST_YEAR else each for each in (updated, first))
        if published is None and first is not None:
            published, first = first, None
        written = published or updated
        if written is None:
            if self._options.day is None:
                raise UnusableError(NO_TIME)
            return self._options.day, None, None, None
        try:
            if first is not None:
                return self._place_exported(written, updated, first)
            if updated is not None:
                return self._place_revised(written, updated)
            session, instant = self._session_and_time(written)
        except (InputError, OverflowError, IndexError):
            raise UnusableError(OUTSIDE_CALENDAR, written.isoformat()) from None
        return session, instant, None, None

    def _place_exported(self, published: Moment, updated: Moment | None, first: Moment) -> Place:
        session, instant = self._session_and_time(first if self._options.first_times else published)
        first_instant = self._instant(first)
        return session, instant, self._instant(updated), None if first_instant == instant else first_instant

    def _place_revised(self, published: Moment, updated: Moment) -> Place:
        """Vendors keep only a story's last text, so that text counts from when it existed."""
        first, last = self._instant(published), self._instant(updated)
        if first and last:
            delay, is_later = last - first, last > first
        else:
            delay = _day_of(updated, last) - _day_of(published, first)
            is_later = delay >= timedelta(0)
        if self._options.first_times or not is_later:
            return *self._session_and_time(published), last, None
        session, instant = self._session_and_time(updated)
        if delay > _LONGEST_REVISION:
            raise UnusableError(_OLD_STORY, updated.isoformat())
        if first and self._morning_of(first) != (self._morning_of(instant) if instant else session):
            self._summary.note("revised_articles", _REVISED)
        return session, instant, last, first

    def _morning_of(self, instant: datetime) -> date:
        return self._calendar.upcoming_day(instant, Window())

    def _instant(self, moment: Moment | None) -> datetime | None:
        if isinstance(moment, datetime) and (moment.time() != MIDNIGHT or self._options.exact_midnight):
            return moment.astimezone(UTC)
        return None

    def _session_and_time(self, moment: Moment) -> tuple[date, datetime | None]:
        if instant := self._instant(moment):
            if instant > self.latest:
                self._report_future(moment)
            return self._session_of(instant), instant
        day = _day_of(moment, None)
        if day > self.latest.astimezone(EXCHANGE_ZONE).date():
            self._report_future(moment)
        is_midnight = isinstance(moment, datetime)
        if is_midnight:
            self._summary.note("midnight_times", _MIDNIGHT_TIMES)
        return self._session_of_date(day, is_midnight=is_midnight), None

    def _session_of(self, instant: datetime) -> date:
        session = self._calendar.session_of(instant)
        # Unsorted rows would waste this work, so the fast path is set up only when a session repeats.
        if session == self._session:
            self._since = self._calendar.window_start(session, Window()).timestamp()
            self._until = min(self._calendar.close(session), self.latest).timestamp()
        else:
            self._session, self._since, self._until = session, 0.0, 0.0
        return session

    def _session_of_date(self, day: date, *, is_midnight: bool) -> date:
        calendar, wanted = self._calendar, self._options.day
        if self._options.morning_edition:
            return day if calendar.is_trading_day(day) else calendar.next_day(day)
        # Date-only articles that are sent for a forecast are taken to be that morning's. Midnight timestamps
        # suggest an archive, which could leak, so those are trusted only before the morning's cutoff.
        if wanted and self._options.for_forecast and calendar.previous_day(wanted) <= day <= wanted:
            morning_lasts = self._options.now < calendar.cutoff(wanted, Window())
            if morning_lasts or not is_midnight:
                return wanted
        self._summary.note("date_only", _DATE_ONLY)
        return calendar.next_day(day)

    def _report_future(self, moment: Moment) -> None:
        if not self._options.keep_future:
            raise UnusableError("dated in the future", moment.isoformat())
        self._summary.note("future_articles", "some articles are dated in the future; check their time zone")


def _misses_its_morning(published: datetime, seen: datetime) -> bool:
    """Whether a story from before a cutoff was seen only after it."""
    calendar = trading_calendar()
    return published < calendar.cutoff(calendar.session_of(published), Window()) <= seen


def _day_of(moment: Moment, instant: datetime | None) -> date:
    """New York's date of an instant, and otherwise the date as it is written."""
    if instant:
        return instant.astimezone(EXCHANGE_ZONE).date()
    return moment.date() if isinstance(moment, datetime) else moment


def _lead_and_body(lead: str, body: str) -> str:
    """One is often the beginning of the other."""
    if lead.rstrip(".…") in body:
        return body
    return lead if body in lead else f"{lead}\n{body}"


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


def _read_publisher(cell: str) -> str:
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


class CleanTimes(NamedTuple):
    """A session and an instant for every cell, which mean nothing where it is not clean."""

    is_clean: NDArray[np.bool_]
    sessions: list[date]
    instants: list[datetime]

    def needs_no_reading(self) -> NDArray[np.bool_]:
        """The clean times, but for those that `RowTimes` must see all the same."""
        # A row that is not clean may hold a clock alone, and then takes the date of the row above.
        next_is_clean = np.append(self.is_clean[1:], False)
        can_skip: NDArray[np.bool_] = self.is_clean & next_is_clean
        # A dry run shows the zone of the first.
        first_clean_row = np.flatnonzero(self.is_clean)[0]
        can_skip[first_clean_row] = False
        return can_skip


def clean_times(cells: Sequence[str], latest: datetime) -> CleanTimes | None:
    """Those that are whole ISO times, within the calendar and up to `latest`. None if there are none."""
    calendar, texts = trading_calendar(), _arrow(cells)
    is_shaped = pc.and_not(
        pc.match_substring_regex(texts, _CLEAN_TIME), pc.match_substring(texts, _MIDNIGHT_CLOCK)
    )
    try:
        times = pc.if_else(is_shaped, texts, None).cast(pa.timestamp("us", "UTC"))
    except pa.ArrowInvalid:
        return None
    stamps = times.to_numpy(zero_copy_only=False)
    latest = min(latest, calendar.close(calendar.last_day) - _LONGEST_CLOSURE)
    earliest = calendar.close(calendar.first_day)
    is_clean = (_numpy_time(earliest) < stamps) & (stamps <= _numpy_time(latest))
    if not is_clean.any():
        return None
    any_clean_stamp = stamps[is_clean][0]
    stamps = np.where(is_clean, stamps, any_clean_stamp)
    days = calendar.days(stamps.min().item().date(), stamps.max().item().date() + _LONGEST_CLOSURE)
    closes = np.array([_numpy_time(calendar.close(day)) for day in days])
    sessions = np.array(days, object)[np.searchsorted(closes, stamps, side="right")]
    since_1970 = stamps.view("timedelta64[us]").tolist()
    return CleanTimes(is_clean, sessions.tolist(), list(map(add, repeat(_UNIX_EPOCH), since_1970)))


def are_clean_titles(cells: Sequence[str]) -> NDArray[np.bool_]:
    """Whether each is a title as it stands."""
    return np.asarray(pc.match_substring_regex(_arrow(cells), _CLEAN_TITLE), bool)


def _arrow(cells: Sequence[str]) -> pa.Array:
    try:
        return pa.array(cells, pa.large_string())
    except UnicodeEncodeError:
        # Half an emoji is no text to Arrow, and no clean cell either.
        return pa.array([cell if cell.isascii() else "" for cell in cells], pa.large_string())


def _numpy_time(instant: datetime) -> np.datetime64:
    return np.datetime64(instant.astimezone(UTC).replace(tzinfo=None), "us")

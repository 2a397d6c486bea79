"""Reads articles and places them in time. What has no trustworthy time is never put in a morning unannounced."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cached_property
from itertools import islice

from newsfactor.errors import InputError
from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar
from newsfactor.news.article import Article
from newsfactor.news.text import plain_text, plain_title, split_headline, visible
from newsfactor.option_names import option
from newsfactor.readers.cells import unguard
from newsfactor.readers.json_records import WHOLE_TEXT
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.summary import Summary, quote
from newsfactor.readers.table import Row, Table
from newsfactor.readers.times import Moment, TimeReader, find_zone, is_clock

# A publisher's clock may run a little ahead of ours.
CLOCK_SKEW = timedelta(minutes=5)
NO_TIME = f"no date ({option('date')} names the trading day that such articles count for)"
UNREADABLE_TIME = "unreadable date or time"
OUTSIDE_CALENDAR = "outside the trading calendar"

_REMOVED = "[Removed]"
_NOTHING = frozenset({"", "null", "none", "nan", "nat", "n/a", "#n/a", "na", "-"})
_MIDNIGHT = time()
_MIDNIGHT_SAMPLE = 2_000
_ZONE_IN_NAME = re.compile(r"(?:[\W_]|(?<=[a-z])(?=[A-Z]))(?i:(utc|gmt|et))\W*$|\((.+)\)")


class UnusableError(Exception):
    """Why a row is set aside, and the value at fault."""

    def __init__(self, reason: str, value: str = "") -> None:
        self.reason, self.value = reason, value


class ArticleReader:
    """Reads an archive. Requests differ in how they treat time, and override those steps."""

    def __init__(self, table: Table, options: ReadOptions, summary: Summary) -> None:
        self.table, self.options, self.summary = table, options, summary
        self.calendar = trading_calendar()
        self._published, self._clock, self._zone, self._title, self._url = map(
            table.getter, ("published", "time", "zone", "title", "url")
        )
        self._times = TimeReader(table, ("published", "time"), options.date_order)
        self._whole = table.header.index(WHOLE_TEXT) if WHOLE_TEXT in table.header else None
        self._lead, self._body = table.getter("summary"), table.getter("text")
        self._has_body = bool(table.columns.keys() & {"summary", "text"})
        self._has_clock = bool(table.columns.keys() & {"time", "zone"})
        self._latest = options.now + CLOCK_SKEW
        self._chosen_zone = find_zone(options.timezone) if options.timezone else None
        if options.timezone and self._chosen_zone is None:
            raise InputError(
                f"{option('timezone')} {quote(options.timezone)} is unknown; try UTC or Europe/London"
            )

    def __iter__(self) -> Iterator[Article]:
        for number, row in self.table.counted_rows(self.summary):
            try:
                title, text = self._words(row)
                session, published = self._place(self._moment(row, number))
            except UnusableError as error:
                self.set_aside(error, number)
            else:
                url = self._url(row)
                yield Article(session, published, title, text, url and _address(url))

    def set_aside(self, error: UnusableError, number: int) -> None:
        self.summary.skip(error.reason, self.table.where(number), error.value)

    def check_not_future(self, is_future: bool, moment: Moment) -> None:
        if is_future:
            raise UnusableError("dated in the future", moment.isoformat())

    def session_of_date(self, day: date) -> date:
        if self.options.morning_edition:
            return day if self.calendar.is_trading_day(day) else self.calendar.next_day(day)
        self.summary.note(
            "date_only",
            "articles with a date but no time count for the next trading day, as they may report that day's "
            f"close ({option('morning_edition')} says that they were out before the open)",
        )
        return self.calendar.next_day(day)

    @cached_property
    def midnight_means_no_time(self) -> bool:
        """Spreadsheets and data frames write a bare date with a midnight; taken at its word it would leak."""
        timed = list(islice(self._timed_moments(), _MIDNIGHT_SAMPLE))
        midnights = [moment for moment in timed if moment.time() == _MIDNIGHT]
        unzoned = sum(moment.tzinfo is None for moment in midnights)
        if len(midnights) == len(timed):
            # A single midnight with a zone is more likely meant.
            return unzoned > 0 or len(midnights) > 1
        return unzoned >= max(10, len(timed) / 4)

    def _timed_moments(self) -> Iterator[datetime]:
        for number, row in self.table.rows():
            with suppress(UnusableError):
                if len(row) >= len(self.table.header) and isinstance(
                    moment := self._moment(row, number), datetime
                ):
                    yield moment

    def _words(self, row: Row) -> tuple[str, str]:
        title, text = plain_title(self._unguarded(self._title(row))), ""
        if self._whole is not None and row[self._whole]:
            title, text = split_headline(row[self._whole])
        elif self._has_body:
            lead, text = (
                cell and plain_text(self._unguarded(cell)) for cell in (self._lead(row), self._body(row))
            )
            # One is often the beginning of the other.
            text = text if lead.rstrip(".…") in text else lead if text in lead else f"{lead}\n{text}"
        if title == _REMOVED or (not title and text == _REMOVED):
            raise UnusableError("removed by the publisher")
        if not title and not text:
            raise UnusableError("no title or text")
        return title, text

    def _unguarded(self, cell: str) -> str:
        return unguard(cell) if self.table.delimiter else cell

    def _moment(self, row: Row, number: int) -> Moment | None:
        cell = self._published(row)
        moment = self._read(cell, number)
        if not self._has_clock:
            return moment
        clock, zone = self._clock(row).strip(), self._zone(row).strip()
        is_bare_date = not isinstance(moment, datetime) or moment.time() == _MIDNIGHT
        if is_bare_date and clock.lower() not in _NOTHING:
            if moment is not None and is_clock(clock):
                if isinstance(moment, datetime) and not zone and moment.utcoffset():
                    zone = moment.strftime("%z")
                clock = f"{moment:%Y-%m-%d} {clock}"
            moment = self._read(clock, number)
        if zone and isinstance(moment, datetime) and moment.tzinfo is None:
            if find_zone(zone) is None:
                raise UnusableError(UNREADABLE_TIME, zone)
            return moment.replace(tzinfo=find_zone(zone))
        return moment

    def _read(self, cell: str, number: int) -> Moment | None:
        moment = self._times.read(cell, number)
        if moment is None and cell.strip().lower() not in _NOTHING:
            raise UnusableError(UNREADABLE_TIME, cell)
        return moment

    def _place(self, moment: Moment | None) -> tuple[date, datetime | None]:
        if moment is None:
            if self.options.day is None:
                raise UnusableError(NO_TIME)
            return self.options.day, None
        if isinstance(moment, datetime) and moment.time() == _MIDNIGHT and self.midnight_means_no_time:
            moment = moment.date()
        try:
            if not isinstance(moment, datetime):
                self.check_not_future(moment > self._latest.astimezone(EXCHANGE_ZONE).date(), moment)
                return self.session_of_date(moment), None
            if moment.tzinfo is None:
                # Of an hour that occurs twice, the later one cannot leak.
                moment = moment.replace(tzinfo=self._default_zone, fold=1)
            instant = moment.astimezone(UTC)
            self.check_not_future(instant > self._latest, moment)
            return self.calendar.session_of(instant), instant
        except (InputError, OverflowError, IndexError):
            raise UnusableError(OUTSIDE_CALENDAR, moment.isoformat()) from None

    @cached_property
    def _default_zone(self) -> tzinfo:
        if self._chosen_zone:
            return self._chosen_zone
        for role in ("time", "published"):
            named = _ZONE_IN_NAME.search(self.table.name(role))
            if named and (zone := find_zone(named[1] or named[2])):
                return zone
        self.note_assumed_zone()
        return EXCHANGE_ZONE

    def note_assumed_zone(self) -> None:
        self.summary.note(
            "assumed_zone", f"times with no zone were read as New York time ({option('timezone')} overrides)"
        )


def _address(cell: str) -> str:
    """A placeholder such as `N/A` must not make articles duplicates of one another."""
    url = unguard(visible(cell).strip())
    return "" if url.lower() in _NOTHING or url == "#" else url

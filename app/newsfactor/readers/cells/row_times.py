"""Reads the times that a row states, and works out the zone of those that state none."""

import re
from datetime import UTC, datetime, timedelta, tzinfo

from newsfactor.market.calendar import EXCHANGE_ZONE
from newsfactor.messages import option
from newsfactor.readers.cells.times import (
    MIDNIGHT,
    Moment,
    TimeReader,
    chosen_zone,
    find_zone,
    is_clock,
    parse_moment,
)
from newsfactor.readers.layouts import name_key
from newsfactor.readers.summary import UnusableError, quote
from newsfactor.readers.table import Row, Table, is_blank

UNREADABLE_TIME = "unreadable date or time"
EVERY_PUBLISHER = "all"

_ZONE_IN_NAME = re.compile(r"(?:[\W_]|(?<=[a-z])(?=[A-Z]))(?i:(utc|gmt|et))\W*$|\((.+)\)")
# Columns that these vendors fill with UTC without saying so, and columns that only their files have.
_UTC_COLUMNS = {
    "timepublished": "Alpha Vantage",
    "seendate": "GDELT",
    "versioncreated": "LSEG",
    "firstcreated": "LSEG",
}
_UTC_FILES = dict.fromkeys(("mobileurl", "gkgrecordid", "documentidentifier", "sourcecommonname"), "GDELT")
# Alpaca's and Polygon's columns. They give a time with every story, so theirs is a time at midnight too.
_WITH_EXACT_TIMES = ({"headline", "createdat", "updatedat"}, {"publishedutc", "articleurl"})
_FINNHUB = {"datetime", "headline", "related", "source"}
_FINNHUB_CLOCK = (
    "Finnhub gives some publishers' New York times as if they were UTC, which puts a story 4 or 5 hours early "
    f"and lets it leak; compare one with its page ({option('new_york_clock', 'PUBLISHER')} corrects it)"
)


def gives_exact_times(table: Table) -> bool:
    return any(table.keys >= keys for keys in _WITH_EXACT_TIMES)


def has_only_midnights(table: Table, role: str, fewest: int) -> bool:
    """Whether the column's times are dates in disguise: at least `fewest`, each a midnight in its own zone."""
    midnights = 0
    for _, cell in table.values(role):
        if isinstance(moment := parse_moment(cell), datetime):
            if moment.time() != MIDNIGHT:
                return False
            midnights += 1
    return midnights >= fewest


class RowTimes:
    """Rows must be given in their order, since one may take its date from the row above.

    The column of `date_role` holds a date or a whole time, and that of `time` a clock or a whole time.
    """

    def __init__(self, table: Table, date_role: str = "published") -> None:
        options = table.options
        self._table, self._summary, self._date_role = table, table.summary, date_role
        self._date, self._clock, self._zone = map(table.getter, (date_role, "time", "zone"))
        self._times = TimeReader(table, (date_role, "time", "updated"))
        self._has_clock = "time" in table.columns
        self._chosen_zone = chosen_zone(options.timezone)
        self._column_zones: dict[str, tzinfo] = {}
        self._has_shown_zone = False
        self._above: Moment | None = None
        self._keys = table.keys
        self._new_york_publishers = {publisher.casefold().strip() for publisher in options.new_york_clock}
        self._warned_publishers: set[str] = set()
        self._checks_clocks = bool(self._new_york_publishers) or self._keys >= _FINNHUB
        # Whether a whole time with its offset needs nothing else from its row.
        self.are_as_written = not (self._has_clock or self._checks_clocks)

    def moment(self, row: Row, number: int, publisher: str = "") -> Moment | None:
        above, self._above = self._above, None
        cell = self._date(row)
        moment = self._times.read(cell, number)
        if moment is None and not is_blank(cell):
            moment = self._on_date_above(above, cell, number)
        if self._has_clock:
            moment = self._with_clock(moment, above, row, number)
        self._above = moment
        if isinstance(moment, datetime) and (moment.tzinfo is None or self._checks_clocks):
            return self._with_zone(moment, row, publisher, ("time", self._date_role))
        if not self._has_shown_zone and isinstance(moment, datetime):
            self._has_shown_zone = True
            self._summary.show("zone", f"as written with each time, such as {moment:%z}")
        return moment

    def other(self, role: str, row: Row, number: int, publisher: str) -> Moment | None:
        """The time of `updated`, `first_published` or `crawled`."""
        cell = self._table.cell(role, row)
        moment = self._times.read(cell, number) if cell else None
        if moment is None and not is_blank(cell) and role != "crawled":
            case = f"{self._table.where(number)}: {quote(cell)}"
            self._summary.note("unreadable_updates", "times of updates that could not be read", case)
        return self._with_zone(moment, row, publisher, (role,)) if isinstance(moment, datetime) else moment

    def _with_clock(self, day: Moment | None, above: Moment | None, row: Row, number: int) -> Moment | None:
        clock = self._clock(row).strip()
        if is_blank(clock) or (isinstance(day, datetime) and day.time() != MIDNIGHT):
            return day
        if day is not None and is_clock(clock):
            offset = day.strftime("%z") if isinstance(day, datetime) and day.utcoffset() else ""
            return self._on_date(day, clock, number, "" if self._zone(row).strip() else offset)
        return self._times.read(clock, number) or self._on_date_above(above, clock, number)

    def _on_date_above(self, above: Moment | None, clock: str, number: int) -> Moment:
        if above is None or not (clock.strip()[:1].isdigit() and is_clock(clock)):
            raise UnusableError(UNREADABLE_TIME, clock)
        self._summary.note("date_above", "rows with a time alone took the date of the row above")
        return self._on_date(above, clock, number, above.strftime("%z"))

    def _on_date(self, day: Moment, clock: str, number: int, offset: str) -> Moment:
        moment = self._times.read(f"{day:%Y-%m-%d} {clock.strip()}", number)
        if not isinstance(moment, datetime):
            raise UnusableError(UNREADABLE_TIME, clock)
        return moment.replace(tzinfo=find_zone(offset)) if offset and moment.tzinfo is None else moment

    def _with_zone(self, moment: datetime, row: Row, publisher: str, roles: tuple[str, ...]) -> datetime:
        if moment.tzinfo is None and (moment.time() != MIDNIGHT or self._table.options.exact_midnight):
            # When daylight saving ends an hour repeats. Taking the later one avoids look-ahead.
            moment = moment.replace(tzinfo=self._zone_of(row, roles), fold=1)
        if self._checks_clocks and moment.utcoffset() == timedelta(0):
            if self._new_york_publishers & {publisher.casefold(), EVERY_PUBLISHER}:
                return moment.replace(tzinfo=EXCHANGE_ZONE, fold=1)
            self._warn_of_finnhub(publisher)
        return moment

    def _warn_of_finnhub(self, publisher: str) -> None:
        if self._keys >= _FINNHUB and publisher not in self._warned_publishers:
            self._warned_publishers.add(publisher)
            self._summary.note("publisher_clock", _FINNHUB_CLOCK, quote(publisher))

    def _zone_of(self, row: Row, roles: tuple[str, ...]) -> tzinfo:
        if stated := self._zone(row).strip():
            zone = find_zone(stated)
            if zone is None:
                raise UnusableError(UNREADABLE_TIME, stated)
            return zone
        # Records may differ in their keys, so the zone goes by the columns that this row fills.
        columns = "\n".join([self._table.filled_name(role, row) for role in roles])
        if columns not in self._column_zones:
            zone, reason = self._default_zone(columns.split("\n"))
            self._column_zones[columns] = zone
            self._summary.show("zone", f"{zone} where none is written ({reason})")
        return self._column_zones[columns]

    def _default_zone(self, columns: list[str]) -> tuple[tzinfo, str]:
        if self._chosen_zone:
            return self._chosen_zone, option("timezone")
        for column in columns:
            named = _ZONE_IN_NAME.search(column)
            if named and (zone := find_zone(named[1] or named[2])):
                return zone, "the column's name"
        writers = [
            self._table.utc_writer,
            *(_UTC_COLUMNS.get(name_key(column)) for column in columns),
            *(vendor for key, vendor in _UTC_FILES.items() if key in self._keys),
        ]
        if writer := next(filter(None, writers), None):
            message = f"times were read as UTC, as {writer} writes them ({option('timezone')} overrides)"
            self._summary.note("assumed_zone", message)
            return UTC, f"as {writer} writes"
        self._summary.note(
            "assumed_zone", f"times with no zone were read as New York time ({option('timezone')} overrides)"
        )
        return EXCHANGE_ZONE, "assumed"

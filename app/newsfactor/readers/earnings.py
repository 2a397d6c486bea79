"""Reads the dates of earnings reports."""

import re
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time
from itertools import pairwise

from newsfactor.errors import InputError
from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar
from newsfactor.market.earnings import EarningsReport, When
from newsfactor.messages import option
from newsfactor.readers.cells.row_times import RowTimes
from newsfactor.readers.cells.times import Moment, is_clock, parse_moment
from newsfactor.readers.layouts import name_key
from newsfactor.readers.prices.securities import Permnos, Securities
from newsfactor.readers.summary import UnusableError, quote
from newsfactor.readers.table import Table, is_blank

# As vendors write them, spelled as by `name_key`.
_WORDS: dict[When, str] = {
    "before_open": "beforeopen bmo premarket pre before beforemarket beforemarketopen beforethebell am morning "
    "timepremarket",
    "after_close": "afterclose amc postmarket post after aftermarket aftermarketclose afterthebell afterhours pm "
    "evening timeafterhours",
    "during": "during dmh dmt duringmarket duringmarkethours intraday",
    "": "tns tbd tba unknown notsupplied timenotsupplied",
}
_WHEN = {word: when for when, words in _WORDS.items() for word in words.split()}
# Yahoo's mark for a report whose time is given with its date.
_AS_THE_CLOCK_SAYS = "TAS"
_TIME_OF_DAY = re.compile("timing|session|(?<!date)time$")
# Some calendars list shareholders' meetings and other events among the reports.
_REPORT = re.compile("earning|result|report|call", re.IGNORECASE)
# A file of prices has dates and tickers too. This many dates in quick succession give it away.
_FEWEST_CROWDED = 4


def read_earnings(tables: Iterable[Table]) -> Iterator[EarningsReport]:
    for table in tables:
        reports = list(_reports(table))
        _require_calendar(table, reports)
        yield from reports


def _require_calendar(table: Table, reports: list[EarningsReport]) -> None:
    by_stock = sorted({(report.ticker, report.day) for report in reports})
    crowded = sum(
        one == other and (later - day).days <= 7 for (one, day), (other, later) in pairwise(by_stock)
    )
    if crowded >= _FEWEST_CROWDED and crowded > len(by_stock) * 2 / 3:
        raise InputError(
            f"{table.source} gives a stock a date every few days, so it is no calendar of earnings; "
            "keep only the days of reports"
        )


def _reports(table: Table) -> Iterator[EarningsReport]:
    # One day's calendar gives its date once. Beside the rows' own dates, that only says when the list was made.
    date_role = "date" if "date" in table.columns else "as_of"
    times, securities = RowTimes(table, date_role=date_role), Securities(table, Permnos())
    _note_unread_time_of_day(table)
    marks_reports = any(_REPORT.search(event) for _, event in table.values("event"))
    for number, row in table.counted_rows():
        event = table.cell("event", row)
        try:
            if marks_reports and not is_blank(event) and not _REPORT.search(event):
                raise UnusableError("another event than a report", event)
            moment = _in_new_york(times.moment(row, number))
        except UnusableError as error:
            table.set_aside(error.reason, number, error.value)
            continue
        day = moment.date() if isinstance(moment, datetime) else moment
        cell = table.cell("when", row).strip()
        when = _when_at(moment) if is_blank(cell) or cell == _AS_THE_CLOCK_SAYS else _stated_when(cell, day)
        if when is None:
            message = "the time of day is not before_open, after_close or during, so only the date was kept"
            table.summary.note("unknown_when", message, f"{table.where(number)}: {quote(cell)}")
        if ticker := securities.identify(row, number, day):
            yield EarningsReport(day, ticker, when or "")


def _note_unread_time_of_day(table: Table) -> None:
    if "when" in table.columns:
        return
    for name in table.unread_names():
        if _TIME_OF_DAY.search(name_key(name)):
            advice = f"a column that may hold the time of day was not read ({option('column', 'when=NAME')})"
            table.summary.note("unread_when", advice, quote(name))


def _in_new_york(moment: Moment | None) -> Moment:
    """A midnight, in its own zone or in New York's, is a date with no time."""
    if moment is None:
        raise UnusableError("no date")
    calendar = trading_calendar()
    if not calendar.first_day.year < moment.year < calendar.last_day.year:
        raise UnusableError("outside the trading calendar", moment.isoformat())
    if not isinstance(moment, datetime):
        return moment
    local = moment if moment.time() == time() else moment.astimezone(EXCHANGE_ZONE)
    return local.date() if local.time() == time() else local


def _stated_when(cell: str, day: date) -> When | None:
    """From a vendor's word, or a clock, which is New York's unless it says otherwise. None if it is neither."""
    if name_key(cell) in _WHEN:
        return _WHEN[name_key(cell)]
    moment = parse_moment(f"{day} {cell}") if is_clock(cell) else None
    if not isinstance(moment, datetime):
        return None
    return _when_at(_in_new_york(moment.replace(tzinfo=moment.tzinfo or EXCHANGE_ZONE)))


def _when_at(moment: Moment) -> When:
    calendar = trading_calendar()
    if not isinstance(moment, datetime) or not calendar.is_trading_day(moment.date()):
        return ""
    if moment < calendar.open(moment.date()):
        return "before_open"
    return "during" if moment < calendar.close(moment.date()) else "after_close"

"""The one place that understands dates and times, for files and request bodies alike."""

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import get_args
from zoneinfo import ZoneInfo

from dateutil import parser

from newsfactor.errors import InputError
from newsfactor.market.calendar import EXCHANGE_ZONE
from newsfactor.messages import option
from newsfactor.readers.options import DateOrder
from newsfactor.readers.summary import quote
from newsfactor.readers.table import Table

# A date, a datetime without a zone, or one with a zone: whatever the text says, and no more.
Moment = date | datetime

MIDNIGHT = time()

# Abbreviations with several meanings, such as IST, are left out. CST is American, as in RSS.
_OFFSETS = {
    **{"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2},
    **{"EEST": 3, "MSK": 3, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11},
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}
_REGIONS = {
    **dict.fromkeys(("ET", "EASTERN", "EASTERN TIME"), "America/New_York"),
    **{"CT": "America/Chicago", "MT": "America/Denver", "PT": "America/Los_Angeles"},
}
_IANA_NAME = re.compile(r"[A-Z][A-Za-z]+(?:/[A-Z][\w+-]+){0,2}", re.ASCII)
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d\d?)(?::?([0-5]\d))?(?: ?\(.*\)| [A-Z]{3,4}|\[.*\])?")
_CLOCK = re.compile(
    r"(?:(?<![\d:+-])|(?<= -))(\d\d?)(?:[:h](\d\d)(?::(\d\d)(?:[.,](\d+))?)?|(?:\.(\d\d))?(?= ?[ap]\.?m\b))"
    r"(?: ?([ap])\.?m\b\.?)?",
    re.IGNORECASE,
)
_THREE_NUMBERS = re.compile(r"(?:[^\W\d]+\.?,? )?(\d{1,4}) ?[-/. ] ?(\d\d?) ?[-/. ] ?(\d{1,4})\.?", re.ASCII)
_DIGITS = re.compile(r"(\d{5,19})(?:[.,](\d+))?", re.ASCII)
_COMPACT = re.compile(r"\d{8}[T _]\d{4}(?:\d\d)?(?:\.\d+)?(?:Z|[+-][\d:]+)?", re.ASCII)
_AFTER_CLOCK = re.compile(r"(|.*?,? )((?:[A-Za-z]{3,9}\.? \d\d?,? |\d\d? [A-Za-z]{3,9}\.? )?\d{4})")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
_SPREADSHEET_DAYS = range(25_569, 73_051)  # 1970 to 2099
# The hour in New York at which the next day begins in Paris.
_EUROPEAN_MIDNIGHT = 18
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class _OrderNeededError(Exception):
    pass


@lru_cache(maxsize=256)
def find_zone(name: str) -> tzinfo | None:
    """By abbreviation, offset or IANA name."""
    key = name.strip("()[] ").upper()
    if key in _OFFSETS:
        return timezone(timedelta(hours=_OFFSETS[key]))
    with suppress(KeyError, ValueError, OSError):
        if offset := _OFFSET.fullmatch(name.upper()):
            size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return timezone(-size if offset[1] == "-" else size)
        if _IANA_NAME.fullmatch(region := _REGIONS.get(key, name.strip("()[] "))):
            return ZoneInfo(region)
    return None


def chosen_zone(name: str | None) -> tzinfo | None:
    zone = find_zone(name) if name else None
    if name and zone is None:
        raise InputError(f"{option('timezone')} {quote(name)} is unknown; try UTC or Europe/London")
    return zone


def parse_moment(text: str, order: DateOrder | None = "mdy") -> Moment | None:
    """None unless the text holds a whole date, and nothing but a time and a zone besides."""
    if text[4:5] == "-" == text[7:8] and text[10:11] in "T ":
        try:
            return datetime.fromisoformat(text) if len(text) > 10 else date.fromisoformat(text)
        except ValueError:
            pass
    text = _tidy(text)
    try:
        if digits := _DIGITS.fullmatch(text):
            return _from_digits(digits[1], digits[2] or "0")
        if _COMPACT.fullmatch(text):
            return datetime.fromisoformat(text)
        day_text, clock, zone_text = _split(text)
        day = _parse_day(day_text, order)
        if day is None or clock is None:
            return day
        zone = find_zone(zone_text) if zone_text else None
        return None if zone_text and zone is None else datetime.combine(day, _time(clock), zone)
    except (ValueError, OverflowError):
        return None


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFKC", text[:100]).replace("\u200b", "").replace("−", "-").replace("–", "-")
    return " ".join(text.split()).strip("'\"=")


def _split(text: str) -> tuple[str, re.Match[str] | None, str]:
    """The date, the clock and the zone."""
    clock = _CLOCK.search(text)
    if clock is None:
        return text, None, ""
    before, after = text[: clock.start()], text[clock.end() :].strip(" ,")
    before = re.sub(r"(?<=\d)T$|(?: at| @| -)? ?$", "", before).strip(" ,")
    if not before:
        zone, _, rest = after.partition(" ")
        return (rest, clock, zone.rstrip(",")) if find_zone(zone.rstrip(",")) else (after, clock, "")
    # As in "Mon Apr 21 10:00:00 +0000 2025".
    if not re.search(r"\d{4}|\d[-/.]\d", before) and (year := _AFTER_CLOCK.fullmatch(after)):
        return f"{before} {year[2]}", clock, year[1].strip(" ,")
    return before, clock, after


def _time(clock: re.Match[str]) -> time:
    hour, half = int(clock[1]), (clock[6] or "").lower()
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half == "p")
    microseconds = int((clock[4] or "")[:6].ljust(6, "0"))
    return time(hour, int(clock[2] or clock[5] or 0), int(clock[3] or 0), microseconds)


def _from_digits(whole: str, fraction: str) -> Moment | None:
    if len(whole) == 5 and int(whole) in _SPREADSHEET_DAYS:
        moment = _SPREADSHEET_EPOCH + timedelta(int(whole), round(float(f"0.{fraction}") * 86_400))
        return moment if int(fraction) else moment.date()
    if len(whole) == 8:
        return date.fromisoformat(whole)
    if len(whole) in (12, 14) and whole.startswith(("19", "20")):
        return datetime.fromisoformat(f"{whole[:8]}T{whole[8:]}")
    # Seconds, milli-, micro- or nanoseconds: since 1973 each has had lengths of its own.
    places = {9: 0, 10: 0, 12: 3, 13: 3, 15: 6, 16: 6, 18: 9, 19: 9}.get(len(whole))
    if places is None:
        return None
    digits_of_seconds = len(whole) - places
    microseconds = (whole + fraction.ljust(6, "0"))[: digits_of_seconds + 6]
    return _UNIX_EPOCH + timedelta(microseconds=int(microseconds))


@lru_cache(maxsize=1 << 14)
def _parse_day(text: str, order: DateOrder | None) -> date | None:
    text = re.sub("[年月]", "-", text).removesuffix("日")
    if numbers := _THREE_NUMBERS.fullmatch(text):
        days = _possible_days(numbers)
        if len(numbers[1]) == 4 or (len(set(days.values())) < 2 and order is None):
            return next(iter(days.values()), None)
        if order is None:
            raise _OrderNeededError
        return days.get(order)
    if len(text) == 8 and text.isdigit():
        return date.fromisoformat(text)
    if not re.search("[A-Za-z]{3}", text):
        return None
    # The parser fills in what is missing from its default, so two defaults show whether anything was.
    first, second = (
        parser.parse(text, default=datetime(year, month, month), dayfirst=True, ignoretz=True)  # noqa: DTZ001
        for year, month in ((2000, 1), (2004, 3))
    )
    return first.date() if first == second and first.time() == time() else None


def _possible_days(numbers: re.Match[str]) -> dict[DateOrder, date]:
    days = {}
    for order in get_args(DateOrder):
        parts = dict(zip(order, numbers.groups(), strict=True))
        year = int(parts["y"])
        if len(parts["y"]) == 2:
            year += 1900 if year >= 70 else 2000
        if len(parts["y"]) in (2, 4) and len(parts["d"]) <= 2:
            with suppress(ValueError):
                days[order] = date(year, int(parts["m"]), int(parts["d"]))
    return days


def parse_day(text: str) -> date | None:
    """A date with no time. None if the order of its day and month is ambiguous."""
    try:
        moment = parse_moment(text, None)
    except _OrderNeededError:
        return None
    return None if isinstance(moment, datetime) else moment


def is_date(text: str) -> bool:
    """Whether the text holds a date, in whichever order."""
    return any(parse_moment(text, order) for order in get_args(DateOrder))


def is_clock(text: str) -> bool:
    """Whether the text is a time of day with no date."""
    day_text, clock, _ = _split(_tidy(text))
    return clock is not None and not any(character.isdigit() for character in day_text)


def trading_date(moment: Moment, zone: tzinfo | None) -> date | None:
    """The date of a daily bar. None for a full hour of New York's evening, which may be midnight in Europe.

    A midnight keeps the date written on it. Any other instant goes by its date in `zone`, or else in New York,
    where vendors stamp a bar with its midnight, its open or its close.
    """
    if not isinstance(moment, datetime):
        return moment
    if moment.tzinfo is None or moment.time() == time():
        return moment.date()
    local = moment.astimezone(zone or EXCHANGE_ZONE)
    return None if is_evening_hour(local) and zone is None else local.date()


def is_evening_hour(moment: datetime) -> bool:
    return moment.hour >= _EUROPEAN_MIDNIGHT and moment.minute == moment.second == 0


class TimeReader:
    """Reads a table's dates. Whether `03/04/2024` is in March is settled by the other rows."""

    def __init__(self, table: Table, roles: tuple[str, ...]) -> None:
        self._table, self._roles, self._order = table, roles, table.options.date_order

    def read(self, cell: str, number: int) -> Moment | None:
        try:
            return parse_moment(cell, self._order)
        except _OrderNeededError:
            self._order = self._infer_order(cell, number)
            return parse_moment(cell, self._order)

    def _infer_order(self, ambiguous: str, ambiguous_number: int) -> DateOrder:
        possible: dict[DateOrder, list[date]] = {order: [] for order in get_args(DateOrder)}
        seen = set()
        for number, cell in self._table.values(*self._roles):
            text = _split(_tidy(cell))[0]
            numbers = _THREE_NUMBERS.fullmatch(text)
            if text in seen or not numbers or len(numbers[1]) == 4 or not (days := _possible_days(numbers)):
                continue
            seen.add(text)
            if not possible.keys() & days.keys():
                raise InputError(
                    f"{self._table.where(number)}: {quote(cell)} has its day and month in another order than "
                    f"earlier rows; make them alike, or keep one kind with {option('date_order', 'mdy')} or "
                    f"{option('date_order', 'dmy')}"
                )
            possible = {order: possible[order] for order in possible if order in days}
            for order, column in possible.items():
                column.append(days[order])
        spans = {
            order: max(days, default=date.min) - min(days, default=date.min)
            for order, days in possible.items()
        }
        # A two-digit year seldom comes first, unless the dates lie closer together that way.
        if "ymd" in spans and any(span <= spans["ymd"] for order, span in spans.items() if order != "ymd"):
            del possible["ymd"]
        if len({tuple(days) for days in possible.values()}) == 1:
            return next(iter(possible))
        choices = " or ".join(option("date_order", order) for order in possible)
        raise InputError(
            f"{self._table.where(ambiguous_number)}: the order of day and month in {quote(ambiguous)} is ambiguous, "
            f"and no row settles it; say which with {choices}, or write dates as YYYY-MM-DD"
        )

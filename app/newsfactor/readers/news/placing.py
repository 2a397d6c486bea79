"""The one rule for which morning an article belongs to.

Files, requests, pulls and frames all come through here. An article's place depends on its own times and on the
options alone, never on the articles around it, so it is the same in any order and in any batches.
"""

from datetime import UTC, date, datetime, time, timedelta

from newsfactor.errors import InputError
from newsfactor.market.calendar import EXCHANGE_ZONE, FIRST_YEAR, Window, trading_calendar
from newsfactor.messages import option
from newsfactor.readers.cells.times import Moment
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.summary import Summary, UnusableError

# A publisher's clock may run a little ahead of ours.
CLOCK_SKEW = timedelta(minutes=5)
# Vendors touch old stories, to change a tag say. That does not make them the news of a later morning.
LONGEST_REVISION = timedelta(days=30)
MIDNIGHT = time()

NO_TIME = f"no date ({option('date')} names the trading day that such articles count for)"
OUTSIDE_CALENDAR = "outside the trading calendar"
_OLD_STORY = f"revised over {LONGEST_REVISION.days} days after it came out ({option('first_times')} keeps it)"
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

# `Article`'s session, published, updated and first_published.
Place = tuple[date, datetime | None, datetime | None, datetime | None]


class MorningRule:
    """Every time that it is given has a zone, except perhaps a midnight, which needs none."""

    def __init__(self, options: ReadOptions, summary: Summary) -> None:
        self._options, self._summary = options, summary
        self._calendar = trading_calendar()
        self.latest = (options.now + CLOCK_SKEW).astimezone(UTC)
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
        if delay > LONGEST_REVISION:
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


def misses_its_morning(published: datetime, seen: datetime) -> bool:
    """Whether a story from before a cutoff was seen only after it."""
    calendar = trading_calendar()
    return published < calendar.cutoff(calendar.session_of(published), Window()) <= seen


def _day_of(moment: Moment, instant: datetime | None) -> date:
    """New York's date of an instant, and otherwise the date as it is written."""
    if instant:
        return instant.astimezone(EXCHANGE_ZONE).date()
    return moment.date() if isinstance(moment, datetime) else moment

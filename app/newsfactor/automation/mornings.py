"""The jobs of a morning: its forecasts, and the check at its cutoff."""

from collections.abc import Collection, Mapping
from datetime import date, datetime, timedelta

from newsfactor.automation.clock_errors import is_misdated
from newsfactor.automation.outbox import Outbox
from newsfactor.automation.plan import CUTOFF, FORECAST, Timetable, Timetables, began_at
from newsfactor.automation.runner import NothingToDoError
from newsfactor.market.calendar import Clock, in_new_york, trading_calendar
from newsfactor.operations.forecasts.publishing import Morning, publish_forecast
from newsfactor.operations.models.registry import LoadedModels
from newsfactor.store.forecast_records import ForecastRecord
from newsfactor.store.schedule_records import State
from newsfactor.store.store import Store
from newsfactor.store.transactions import Reader, Writer

_LONGEST_WAIT = timedelta(minutes=5)
# Of the time left to the cutoff. The rest is for the forecast, and for another replica if this one dies.
_SHARE_WAITED = 1 / 3
# This close to the cutoff, a forecast waits for news alone, and long pulls wait for it.
_HURRY = timedelta(minutes=3)
# Ample for one forecast on a busy machine.
_TIME_TO_FORECAST = timedelta(seconds=15)
_SKIPPED = "skipped last forecast"


class MorningJobs:
    """No vendor is called from here, so none can hold a forecast up.

    `pulls` are the jobs that a forecast waits for, and `news` those of them that it waits for even in a hurry.
    """

    def __init__(
        self,
        store: Store,
        outbox: Outbox,
        times: Timetables,
        pulls: Mapping[str, Timetable],
        news: Collection[str],
        clock: Clock,
    ) -> None:
        self._store, self._outbox, self._times, self._clock = store, outbox, times, clock
        self._pulls, self._news = pulls, news
        self._models = LoadedModels()
        self._waiting_since: dict[datetime, datetime] = {}
        self._made_without: dict[datetime, set[str]] = {}

    def ready_to_forecast(self, due: datetime) -> bool:
        """Once each of them has been pulled afresh, or has had its time."""
        now, cutoff = self._clock(), self._times.cutoff.next(due)
        since = min(self._waiting_since.get(due, now), now)
        self._waiting_since = {due: since}
        awaited = self._news if now < cutoff <= now + _HURRY else self._pulls
        if not self._not_pulled(awaited, since, "succeeded", "failed"):
            return True
        if since >= cutoff:
            return now >= since + _LONGEST_WAIT
        patience = min((cutoff - since) * _SHARE_WAITED, _LONGEST_WAIT)
        return now >= min(since + patience, cutoff - _TIME_TO_FORECAST)

    def ready_for_long_pull(self, due: datetime) -> bool:
        """Not while a forecast is in a hurry, as after a night's sleep. The pull would take its processor and lock."""
        now = self._clock()
        forecast_due = self._times.forecast.last(now)
        if not self._news or not now < self._times.cutoff.next(forecast_due) <= now + _HURRY:
            return True
        with self._store.reading() as db:
            ended = db.jobs.latest(FORECAST, "succeeded", "skipped")
        return ended is not None and ended.due >= forecast_due

    def worth_repeating(self, due: datetime) -> bool:
        """Whether a pull that the forecast went without has come since, with time left for another revision."""
        lacking = self._made_without.get(due)
        if not lacking or self._clock() >= self._times.cutoff.next(due) - _TIME_TO_FORECAST:
            return False
        return self._not_pulled(lacking, due, "succeeded") != lacking

    def forecast(self, due: datetime) -> str:
        """After the cutoff, only for a day that has none and is still trading. It is stored as late."""
        calendar, now = trading_calendar(), self._clock()
        self._made_without = {due: self._not_pulled(self._pulls, due, "succeeded")}
        with self._store.reading() as db:
            window = db.models.active_window()
            day = calendar.upcoming_day(due, window)
            if now >= calendar.close(day):
                raise NothingToDoError(f"the market has closed on {day}")
            newest = db.forecasts.find(day)
            if newest and newest.created_at > now and len(db.bars.adjusted(None, day, day)):
                # A forecast made now would pass for one made in time.
                raise NothingToDoError(f"the clock is behind: {day} has its forecast and its closing prices")
            if now >= calendar.cutoff(day, window) and newest and not is_misdated(db, newest):
                raise NothingToDoError(f"the cutoff of {day} has passed, and the day has a forecast")
        made = publish_forecast(self._store, self._models, Morning(day), self._clock)
        timing = "late" if made.late else "on time"
        return f"{day} revision {made.revision}, {timing}, from {made.content['articles']['used']:,} articles"

    def check_cutoff(self, due: datetime) -> str:
        """Reports each morning since the last check that has no on-time forecast, or only an early one."""
        calendar = trading_calendar()
        day = calendar.session_of(due)
        # As a writer, to wait for a forecast that was made in time and is still being stored.
        with self._store.writing() as db:
            checked = db.jobs.latest(CUTOFF, "succeeded", "skipped")
            if checked is None and self._clock() >= calendar.close(day):
                raise NothingToDoError(f"the schedule began after {day}")
            first = min(calendar.next_day(calendar.session_of(checked.due)), day) if checked else day
            on_time = _on_time(db, first, day)
            missed = [each for each in calendar.days(first, day) if each not in on_time]
            if missed:
                window = db.models.active_window()
                self._outbox.mornings_missed(db, {each: calendar.cutoff(each, window) for each in missed})
            for forecast in on_time.values() if self._news else ():
                self._check_last_forecast(db, forecast)
        if missed:
            return f"missed: no on-time forecast for {', '.join(map(str, missed))}"
        return f"{day} has an on-time forecast"

    def _check_last_forecast(self, db: Writer, standing: ForecastRecord) -> None:
        """A run that found nothing changed stores no revision, so the runs are asked too."""
        due = self._times.forecast.last(standing.cutoff)
        run = db.jobs.find(FORECAST, due)
        ran = run and run.state == "succeeded" and run.finished_at and run.finished_at < standing.cutoff
        if ran or standing.created_at >= due or began_at(db) > due:
            return
        message = (
            f"The last forecast for {standing.day} was not made before its cutoff: the machine slept, the service "
            f"was down, or the job failed. The one that stands is from {in_new_york(standing.created_at)}, and "
            "lacks later news and quotes."
        )
        db.cursors.put(_SKIPPED, {"day": str(standing.day), "message": message})
        self._outbox.job_failed(db, FORECAST, due, message, once_for=str(standing.day))

    def _not_pulled(self, names: Collection[str], since: datetime, *states: State) -> set[str]:
        """Those whose last run in one of these states is older than the one that was due at `since`."""
        with self._store.reading() as db:
            runs = {name: db.jobs.latest(name, *states) for name in names}
        return {name for name, run in runs.items() if not run or run.due < self._pulls[name].last(since)}


def morning_problems(db: Reader, cutoff: datetime, now: datetime) -> list[str]:
    """About the morning of the last cutoff, while its day is trading."""
    calendar = trading_calendar()
    day = calendar.session_of(cutoff)
    if now >= calendar.close(day):
        return []
    if not _on_time(db, day, day):
        return [f"No forecast for {day} was made before its cutoff."]
    skipped = db.cursors.get(_SKIPPED)
    return [skipped["message"]] if skipped.get("day") == str(day) else []


def _on_time(db: Reader, first: date, last: date) -> dict[date, ForecastRecord]:
    return {each.day: each for each in db.forecasts.last_on_time(first, last) if not is_misdated(db, each)}

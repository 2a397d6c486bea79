"""The jobs of a morning: its forecasts, and the check at its cutoff."""

from collections.abc import Mapping
from datetime import datetime, timedelta

from newsfactor.automation.outbox import Outbox
from newsfactor.automation.plan import CUTOFF, serving_window
from newsfactor.automation.runner import NothingToDoError
from newsfactor.automation.timetable import Timetable
from newsfactor.market.calendar import trading_calendar
from newsfactor.operations.forecasts.publishing import Clock, Morning, publish_forecast
from newsfactor.operations.models.registry import LoadedModels
from newsfactor.store.store import Store

_LONGEST_WAIT = timedelta(minutes=5)
# Of the time left to the cutoff. The rest is for the forecast, and for another replica if this one dies.
_SHARE_WAITED = 1 / 3


class MorningJobs:
    """No vendor is called from here, so none can hold a forecast up. `pulls` are the jobs that it waits for."""

    def __init__(self, store: Store, outbox: Outbox, pulls: Mapping[str, Timetable], clock: Clock) -> None:
        self._store, self._outbox, self._pulls, self._clock = store, outbox, pulls, clock
        self._models = LoadedModels()
        self._waiting_since: dict[datetime, datetime] = {}

    def ready_to_forecast(self, due: datetime) -> bool:
        """Once each of them has been pulled afresh, or has had its time."""
        calendar, now = trading_calendar(), self._clock()
        since = self._waiting_since.get(due, now)
        self._waiting_since = {due: since}
        with self._store.reading() as db:
            window = serving_window(db)
            ended = {name: db.jobs.latest(name, "succeeded", "failed") for name in self._pulls}
        if all(run and run.due >= self._pulls[name].last(since) for name, run in ended.items()):
            return True
        left = calendar.cutoff(calendar.upcoming_day(due, window), window) - since
        patience = min(left * _SHARE_WAITED, _LONGEST_WAIT) if left > timedelta() else _LONGEST_WAIT
        return now >= since + patience

    def forecast(self, due: datetime) -> str:
        """After the cutoff, only for a day that has none and is still trading. It is stored as late."""
        calendar, now = trading_calendar(), self._clock()
        with self._store.reading() as db:
            window = serving_window(db)
            day = calendar.upcoming_day(due, window)
            if now >= calendar.close(day):
                raise NothingToDoError(f"the market has closed on {day}")
            if now >= calendar.cutoff(day, window) and db.forecasts.find(day):
                raise NothingToDoError(f"the cutoff of {day} has passed, and the day has a forecast")
        made = publish_forecast(self._store, self._models, Morning(day), self._clock)
        timing = "late" if made.late else "on time"
        return f"{day} revision {made.revision}, {timing}, from {made.content['articles']['used']:,} articles"

    def check_cutoff(self, due: datetime) -> str:
        """Reports each morning since the last check that has no on-time forecast."""
        calendar = trading_calendar()
        day = calendar.session_of(due)
        # As a writer, to wait for a forecast that was made in time and is still being stored.
        with self._store.writing() as db:
            checked = db.jobs.latest(CUTOFF, "succeeded", "skipped")
            if checked is None and self._clock() >= calendar.close(day):
                raise NothingToDoError(f"the schedule began after {day}")
            first = min(calendar.next_day(calendar.session_of(checked.due)), day) if checked else day
            on_time = {forecast.day for forecast in db.forecasts.last_on_time(first, day)}
            missed = [each for each in calendar.days(first, day) if each not in on_time]
            for each in missed:
                self._outbox.morning_missed(db, each, calendar.cutoff(each, serving_window(db)))
        if missed:
            return f"missed: no on-time forecast for {', '.join(map(str, missed))}"
        return f"{day} has an on-time forecast"

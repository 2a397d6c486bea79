"""Sends the brief: by the schedule once each trading morning, or by hand."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from newsfactor.automation.courier import Courier
from newsfactor.automation.notifying import Notifier
from newsfactor.automation.outbox import Outbox
from newsfactor.automation.plan import FORECAST
from newsfactor.automation.runner import NothingToDoError
from newsfactor.automation.timetable import Timetable
from newsfactor.market.calendar import trading_calendar
from newsfactor.operations.brief import Briefs
from newsfactor.operations.forecasts.publishing import Clock
from newsfactor.operations.models.registry import LoadedModels
from newsfactor.report.brief_text import Brief
from newsfactor.store.store import Store

# Longer than a forecast waits for its sources.
_LONGEST_WAIT = timedelta(minutes=6)


class Briefing:
    """`forecasts` is the timetable of the schedule's own, and None where they are posted."""

    def __init__(
        self,
        store: Store,
        outbox: Outbox,
        watchlist: Sequence[str],
        forecasts: Timetable | None,
        clock: Clock,
    ) -> None:
        self._store, self._outbox, self._clock = store, outbox, clock
        self._watchlist, self._forecasts = watchlist, forecasts
        self._briefs = Briefs(LoadedModels())
        self._waiting_since: dict[datetime, datetime] = {}

    def ready(self, due: datetime) -> bool:
        """Once the day has a forecast, and the one that is under way has been made or has had its time."""
        calendar, now = trading_calendar(), self._clock()
        day, since = calendar.session_of(due), min(self._waiting_since.get(due, now), now)
        self._waiting_since = {due: since}
        if now >= calendar.close(day):
            return True
        with self._store.reading() as db:
            if not db.forecasts.days(day, day):
                return False
            ended = db.jobs.latest(FORECAST, "succeeded", "skipped", "failed")
        is_fresh = self._forecasts is None or (ended is not None and ended.due >= self._forecasts.last(since))
        return is_fresh or now >= since + _LONGEST_WAIT

    def work(self, due: datetime) -> str:
        calendar, now = trading_calendar(), self._clock()
        day = calendar.session_of(due)
        if now >= calendar.close(day):
            raise NothingToDoError(f"the market has closed on {day}")
        with self._store.reading() as view:
            brief = self._briefs.of_day(view, day, self._watchlist, now)
        with self._store.writing() as db:
            self._outbox.brief(db, brief, once_for=str(day))
        return f"{day} revision {brief['revision']} is in the outbox"


def send_now(store: Store, notifiers: Sequence[Notifier], brief: Brief, clock: Clock) -> dict[Notifier, bool]:
    """Whether each has taken all its messages. What one has not stays in the outbox, for `serve` to try again."""
    with store.writing() as db:
        Outbox(store, (), notifiers, clock).brief(db, brief, once_for=f"by hand {clock()}")
    for notifier in notifiers:
        Courier(store, notifier.receiver, notifier.name, notifier.send, clock).deliver()
    with store.reading() as view:
        return {notifier: view.outbox.backlog(notifier.receiver).error is None for notifier in notifiers}

"""Sends the brief through Apprise: by the schedule once each trading morning, or by hand."""

import logging
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import orjson

from newsfactor.automation.delivery import Attempt, Courier
from newsfactor.automation.outbox import Outbox
from newsfactor.automation.plan import FORECAST, Timetable
from newsfactor.automation.runner import NothingToDoError
from newsfactor.errors import InputError
from newsfactor.market.calendar import Clock, trading_calendar
from newsfactor.operations.brief import Briefs
from newsfactor.operations.models.registry import LoadedModels
from newsfactor.operations.responses import Brief
from newsfactor.settings import NotificationConfig
from newsfactor.store.schedule_records import Message
from newsfactor.store.store import Store

_TITLE = "newsfactor"
# Some services count the title toward their limit, with the markup that joins it to the text.
_ROOM_FOR_THE_TITLE = len(_TITLE) + 24

# Longer than a forecast waits for its sources.
_LONGEST_WAIT = timedelta(minutes=6)


class Notifier:
    """For one address. The address is a secret, so no message, error or log holds any part of it."""

    def __init__(self, notification: NotificationConfig) -> None:
        # Slow to import, and few commands need it.
        import apprise

        # They log addresses, and replies that may repeat them.
        for name in ("apprise", "urllib3"):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        self.receiver, self.name = notification.receiver, notification.name
        service: Any = apprise.Apprise.instantiate(notification.url.get_secret_value())
        if service is None:
            raise InputError(
                f"the notification address for {self.name} is not one that Apprise can use; "
                "its documentation gives the form for each service"
            )
        service.overflow_mode = apprise.OverflowMode.TRUNCATE
        self._service, self._apprise = service, apprise.Apprise(service)

    def fits(self, markdown: str) -> bool:
        """In the service's own format, and in bytes, as some count."""
        from apprise import NotifyFormat
        from apprise.conversion import convert_between

        service = self._service
        text = convert_between(NotifyFormat.MARKDOWN, service.resolve_format(NotifyFormat.MARKDOWN), markdown)
        too_many_lines = 0 < service.body_max_line_count < len(text.splitlines())
        return len(text.encode()) + _ROOM_FOR_THE_TITLE <= service.body_maxlen and not too_many_lines

    def send(self, message: Message) -> Attempt:
        text = orjson.loads(message.body)["data"]["markdown"]
        sent = self._apprise.notify(text, _TITLE, body_format="markdown")
        return Attempt() if sent else Attempt("the service could not be reached, or refused the message")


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

"""Has APScheduler call on a replica's duties."""

import logging
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger
from apscheduler.triggers.combining import OrTrigger
from apscheduler.triggers.interval import IntervalTrigger

from newsfactor.automation.duties import Duties
from newsfactor.automation.timetable import Timetable
from newsfactor.errors import UnavailableError

# Between its own times, a job is looked at this often: to retry it, take it over, or see that it is ready.
_LOOK_SECONDS = 3
_RENEW_SECONDS = 5
_ERRAND_SECONDS = 1

logger = logging.getLogger(__name__)


class TimetableTrigger(BaseTrigger):  # type: ignore[misc]
    def __init__(self, timetable: Timetable) -> None:
        self._timetable = timetable

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return self._timetable.next(previous_fire_time or now)


def start_scheduler(duties: Duties) -> BackgroundScheduler:
    """Everything has a thread of its own, and is called once at the start, which is what catches up."""
    calls: list[tuple[Callable[[], object], BaseTrigger]] = [
        (partial(duties.attend, job), OrTrigger([TimetableTrigger(job.timetable), _every(_LOOK_SECONDS)]))
        for job in duties.jobs
    ]
    calls += [(errand, _every(_ERRAND_SECONDS)) for errand in duties.errands]
    calls.append((duties.runner.renew, _every(_RENEW_SECONDS)))
    # It warns whenever a call finds the one before still running, which is how long jobs are meant to go.
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
    scheduler = BackgroundScheduler(
        timezone=UTC,
        executors={"default": ThreadPoolExecutor(len(calls))},
        job_defaults={"coalesce": True, "max_instances": 1, "misfire_grace_time": None},
    )
    outage = _OutageLog()
    for call, trigger in calls:
        scheduler.add_job(outage.call, trigger, [call], next_run_time=datetime.now(UTC))
    scheduler.start()
    return scheduler


def _every(seconds: int) -> IntervalTrigger:
    return IntervalTrigger(seconds=seconds, timezone=UTC)


class _OutageLog:
    """While the database is away every call fails. That is worth a line a minute, and no traceback."""

    def __init__(self) -> None:
        self._last_minute = ""

    def call(self, duty: Callable[[], object]) -> None:
        try:
            duty()
        except UnavailableError as error:
            if (minute := f"{datetime.now(UTC):%F %R}") != self._last_minute:
                self._last_minute = minute
                logger.error("the schedule is waiting: %s", error)

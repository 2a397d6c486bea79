"""Has APScheduler call on a replica's duties."""

import logging
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from newsfactor.automation.duties import Duties
from newsfactor.errors import UnavailableError

# A job is looked at this often: to run it, retry it, take it over, or see that it is ready. It divides a minute, so
# a look falls on each time of a timetable.
_LOOK_SECONDS = 2
_RENEW_SECONDS = 5
_ERRAND_SECONDS = 1

logger = logging.getLogger(__name__)


class Ticks(BaseTrigger):  # type: ignore[misc]
    """Goes on from the present. APScheduler's own interval goes on from the last call, through every missed step."""

    def __init__(self, seconds: int) -> None:
        self.seconds = seconds

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return datetime.fromtimestamp((now.timestamp() // self.seconds + 1) * self.seconds, UTC)


def start_scheduler(duties: Duties) -> BackgroundScheduler:
    """Everything has a thread of its own, and is called once at the start, which is what catches up."""
    calls: list[tuple[Callable[[], object], int]] = [
        (partial(duties.attend, job), _LOOK_SECONDS) for job in duties.jobs
    ]
    calls += [(errand, _ERRAND_SECONDS) for errand in duties.errands]
    calls.append((duties.runner.renew, _RENEW_SECONDS))
    # It warns whenever a call finds the one before still running, which is how long jobs are meant to go.
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
    scheduler = BackgroundScheduler(
        timezone=UTC,
        executors={"default": ThreadPoolExecutor(len(calls))},
        job_defaults={"coalesce": True, "max_instances": 1, "misfire_grace_time": None},
    )
    outage = _OutageLog()
    for call, seconds in calls:
        scheduler.add_job(outage.call, Ticks(seconds), [call], next_run_time=datetime.now(UTC))
    scheduler.start()
    return scheduler


def follow_clock(scheduler: BackgroundScheduler) -> None:
    """Call this every second or so. Once the clock is set back, APScheduler would sleep until the old time returns."""
    for job in scheduler.get_jobs():
        now = datetime.now(UTC)
        if job.next_run_time > now + timedelta(seconds=job.trigger.seconds):
            job.modify(next_run_time=now)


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

"""Runs a replica's duties under APScheduler, in a process beside the service, so that no job slows a poll."""

import logging
import logging.config
import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from multiprocessing.connection import Connection, wait

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from newsfactor.automation.duties import Duties, open_duties
from newsfactor.automation.processes import become_helper_process
from newsfactor.errors import NewsfactorError, UnavailableError
from newsfactor.market.calendar import trading_calendar, utc_now
from newsfactor.settings import Configuration, Settings

_RESTART_SECONDS = 3
_STOP_SECONDS = 3
_CLOCK_SECONDS = 1

# A job is looked at this often: to run it, retry it, take it over, or see that it is ready. It divides a minute, so
# a look falls on each time of a timetable.
_LOOK_SECONDS = 2
_RENEW_SECONDS = 5
_ERRAND_SECONDS = 1

logger = logging.getLogger(__name__)


@contextmanager
def running_schedule(settings: Settings, configuration: Configuration) -> Iterator[None]:
    """Starts nothing unless a source, a webhook, a notification or adapting is configured."""
    schedule, receivers = configuration.schedule, configuration.webhooks or configuration.notifications
    if not schedule.enabled or not (configuration.sources or receivers or schedule.adapt):
        yield
        return
    # Tried here, where a missing key is one clear message, and before any forecast can be posted unannounced.
    with open_duties(settings, configuration, utc_now):
        pass
    # Its end is the signal to stop, and comes by itself if this process is killed.
    lifeline, held = multiprocessing.Pipe(duplex=False)
    keeper = threading.Thread(target=_keep_running, args=(lifeline, settings, configuration))
    keeper.start()
    try:
        yield
    finally:
        held.close()
        keeper.join()
        lifeline.close()


def _keep_running(lifeline: Connection, *arguments: object) -> None:
    while True:
        process = multiprocessing.get_context("spawn").Process(target=_run, args=(lifeline, *arguments))
        process.start()
        if lifeline in wait([lifeline, process.sentinel]):
            process.join(_STOP_SECONDS)
            process.kill()
            process.join()
            return
        process.join()
        logger.error("the schedule's process ended with status %s, and is started again", process.exitcode)
        if wait([lifeline], _RESTART_SECONDS):
            return


def _run(lifeline: Connection, settings: Settings, configuration: Configuration) -> None:
    become_helper_process(settings.log_level)
    # Before the jobs' threads start: two that build it at once undo each other's warning filters.
    trading_calendar()
    try:
        with open_duties(settings, configuration, utc_now) as duties:
            scheduler = start_scheduler(duties)
            logger.info("schedule", extra={"fields": {"jobs": [job.name for job in duties.jobs]}})
            while not wait([lifeline], _CLOCK_SECONDS):
                follow_clock(scheduler)
            scheduler.shutdown(wait=False)
            with suppress(NewsfactorError):
                duties.runner.release()
            # Not waiting for running jobs: each write is whole or absent, and the next start goes on from there.
            os._exit(0)
    except NewsfactorError as error:
        logger.error("the schedule cannot start: %s", error)
        raise SystemExit(1) from None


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

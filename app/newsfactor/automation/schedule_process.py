"""Keeps the schedule running beside the service, in a process of its own, so that no job slows a poll."""

import logging.config
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from threadpoolctl import threadpool_limits

from newsfactor.automation.duties import open_duties
from newsfactor.automation.scheduler import follow_clock, start_scheduler
from newsfactor.errors import NewsfactorError
from newsfactor.market.calendar import trading_calendar
from newsfactor.operations.forecasts.publishing import utc_now
from newsfactor.settings import Configuration, Settings

_RESTART_SECONDS = 3
_STOP_SECONDS = 3
_CLOCK_SECONDS = 1

logger = logging.getLogger(__name__)


@contextmanager
def running_schedule(
    settings: Settings, configuration: Configuration, log_config: dict[str, Any]
) -> Iterator[None]:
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
    keeper = threading.Thread(target=_keep_running, args=(lifeline, settings, configuration, log_config))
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


def _run(
    lifeline: Connection, settings: Settings, configuration: Configuration, log_config: dict[str, Any]
) -> None:
    # A terminal or service manager signals the whole group, and the service then ends this process itself.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    logging.config.dictConfig(log_config)
    # As for posts: idle BLAS threads would spin on the cores that polling needs.
    threadpool_limits(1)
    if hasattr(os, "nice"):
        os.nice(5)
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

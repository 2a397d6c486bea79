"""Runs each job once for each time that it falls due, however many processes attend to it.

A run is claimed with a lease in the database, which its process keeps renewing. If that process dies, the lease runs
out and another takes the run over. Only the last time that has passed is run, so downtime ends in one catching up.
"""

import logging
import os
import socket
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

from newsfactor.automation.outbox import Outbox
from newsfactor.automation.plan import Timetable
from newsfactor.errors import NewsfactorError
from newsfactor.market.calendar import Clock
from newsfactor.messages import spell
from newsfactor.store.schedule_records import JobRun, State
from newsfactor.store.store import Store
from newsfactor.store.transactions import Reader

# Short enough for another replica to store the last forecast in time.
LEASE = timedelta(seconds=30)

_LONGEST_RETRY = timedelta(hours=1)
_MOST_DOUBLINGS = 10
_KEPT_FOR = timedelta(days=70)

logger = logging.getLogger(__name__)


class NothingToDoError(Exception):
    """A job's reason for skipping its run."""


@dataclass(frozen=True)
class Job:
    """`work` and `ready` get the time that fell due. `work` must be safe to repeat, and says what it did.

    A failed run is tried again after `retry`, then twice that and so on, until the next one falls due. One that has
    ended is run once more, at once, whenever `repeat` says so.
    """

    name: str
    timetable: Timetable
    work: Callable[[datetime], str]
    retry: timedelta
    ready: Callable[[datetime], bool] = lambda due: True
    most_attempts: int | None = None
    repeat: Callable[[datetime], bool] = lambda due: False


class Runner:
    def __init__(self, store: Store, outbox: Outbox, clock: Clock) -> None:
        self._store, self._outbox, self._clock = store, outbox, clock
        self._owner = f"{socket.gethostname()}:{os.getpid()}"
        self._held: dict[str, JobRun] = {}
        # If this clock is ahead, other replicas keep erasing its runs, which must not make it repeat them.
        self._done: dict[str, datetime] = {}

    def attend(self, job: Job) -> JobRun | None:
        """Runs the job if it is due and nobody else has it. Cheap when it is not."""
        due = job.timetable.last(self._clock())
        repeat = job.repeat(due)
        if self._done.get(job.name) == due and not repeat:
            return None
        self._done.pop(job.name, None)
        with self._store.reading() as view:
            attempt = self._next_attempt(view, job, due, repeat)
        if attempt is None or not job.ready(due) or (run := self._claim(job, due, repeat)) is None:
            return None
        self._held[job.name] = run
        try:
            return self._finish(job, run, *_outcome(job, due))
        finally:
            del self._held[job.name]

    def renew(self, lease: timedelta = LEASE) -> None:
        if runs := list(self._held.values()):
            with self._store.writing() as db:
                for run in runs:
                    db.jobs.lease(run, self._clock() + lease)

    def release(self) -> None:
        """Before this process ends, so that another need not wait for the leases to run out."""
        self.renew(timedelta())

    def forget_runs(self) -> None:
        """After this process has erased records of runs, which it must then be free to do again."""
        self._done.clear()

    def _next_attempt(self, db: Reader, job: Job, due: datetime, repeat: bool) -> int | None:
        """The number of the attempt to make now, if one is to be made."""
        latest = db.jobs.latest(job.name)
        if latest is None:
            return 1
        # A failed run keeps its lease for as long as its retry must wait.
        leased = self._clock() < latest.lease_until
        if latest.due < due:
            return None if latest.state == "running" and leased else 1
        if repeat and latest.due == due and latest.state != "running":
            return latest.attempts + 1
        unfinished = latest.due == due and latest.state in ("running", "failed")
        given_up = latest.state == "failed" and job.most_attempts and latest.attempts >= job.most_attempts
        return latest.attempts + 1 if unfinished and not leased and not given_up else None

    def _claim(self, job: Job, due: datetime, repeat: bool) -> JobRun | None:
        with self._store.writing() as db:
            # Asked again, now that no other process can write.
            if (attempt := self._next_attempt(db, job, due, repeat)) is None:
                return None
            records, now = db.jobs, self._clock()
            run = JobRun(job.name, due, "running", self._owner, attempt, now, now + LEASE)
            records.start(run)
            return run

    def _finish(self, job: Job, run: JobRun, state: State, detail: str) -> JobRun:
        with self._store.writing() as db:
            records, now = db.jobs, self._clock()
            backoff = job.retry * 2 ** min(run.attempts - 1, _MOST_DOUBLINGS)
            pause = min(backoff, max(job.retry, _LONGEST_RETRY))
            run = run._replace(state=state, detail=detail, finished_at=now, lease_until=now + pause)
            if is_recorded := records.finish(run):
                self._outbox.job_ended(db, run)
            records.forget(job.name, run.due - _KEPT_FOR)
        if is_recorded and state != "failed":
            self._done[job.name] = run.due
        fields = {"job": job.name, "due": run.due.isoformat(), "state": state, "detail": detail}
        logger.log(logging.ERROR if state == "failed" else logging.INFO, "job", extra={"fields": fields})
        return run


def _outcome(job: Job, due: datetime) -> tuple[State, str]:
    try:
        return "succeeded", job.work(due)
    except NothingToDoError as reason:
        return "skipped", _plain(reason)
    except NewsfactorError as error:
        return "failed", _plain(error)
    except Exception as error:
        logger.exception("the job %s met a fault of newsfactor's own", job.name)
        return "failed", f"an unexpected {type(error).__name__}; the log has the details"


def _plain(error: Exception) -> str:
    return spell(str(error), lambda name, value: f"{name} {value}".rstrip())

"""The runs of scheduled jobs. A lease in a row, unlike a session's lock, works through any connection pooler."""

from datetime import datetime
from typing import Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, insert, select, update

from newsfactor.store import schema

_runs = schema.job_runs.c

State = Literal["running", "succeeded", "skipped", "failed"]


class JobRun(NamedTuple):
    """Nobody else may start the job before `lease_until`: while it runs, and for a while after it has failed."""

    job: str
    due: datetime
    state: State
    owner: str
    attempts: int
    started_at: datetime
    lease_until: datetime
    finished_at: datetime | None = None
    detail: str = ""


class JobRecords:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def latest(self, job: str, *states: State) -> JobRun | None:
        """The one that fell due last, of those in any of `states`, if given."""
        query = select(*_runs[JobRun._fields]).where(_runs.job == job).order_by(_runs.due.desc()).limit(1)
        row = self._connection.execute(query.where(_runs.state.in_(states)) if states else query).first()
        return None if row is None else JobRun._make(row)

    def find(self, job: str, due: datetime) -> JobRun | None:
        row = self._connection.execute(select(*_runs[JobRun._fields]).filter_by(job=job, due=due)).first()
        return None if row is None else JobRun._make(row)

    def start(self, run: JobRun) -> None:
        """Takes the place of an earlier attempt. If the run before is still open, it has lost its owner."""
        self._connection.execute(delete(schema.job_runs).where(_runs.job == run.job, _runs.due == run.due))
        if before := self.latest(run.job):
            abandoned = update(schema.job_runs).where(_still_held(before))
            self._connection.execute(abandoned.values(state="skipped", detail="its process ended meanwhile"))
        self._connection.execute(insert(schema.job_runs).values(run._asdict()))

    def lease(self, run: JobRun, until: datetime) -> None:
        self._connection.execute(update(schema.job_runs).where(_still_held(run)).values(lease_until=until))

    def finish(self, run: JobRun) -> bool:
        """False if another has taken the run over."""
        change = update(schema.job_runs).where(_still_held(run)).values(run._asdict())
        return self._connection.execute(change).rowcount > 0

    def forget(self, job: str, before: datetime) -> None:
        self._connection.execute(delete(schema.job_runs).where(_runs.job == job, _runs.due < before))

    def forget_after(self, instant: datetime, lease_end: datetime) -> None:
        """The runs of any job that fell due, began or ended after `instant`, or that are held beyond `lease_end`."""
        held = _runs.finished_at.is_(None) & (_runs.lease_until > lease_end)
        later = (_runs.due > instant) | (_runs.started_at > instant) | (_runs.finished_at > instant)
        self._connection.execute(delete(schema.job_runs).where(later | held))


def _still_held(run: JobRun) -> ColumnElement[bool]:
    same_run = (_runs.job == run.job) & (_runs.due == run.due) & (_runs.attempts == run.attempts)
    return same_run & (_runs.state == "running")

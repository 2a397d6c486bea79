"""What the schedule keeps: runs of jobs, the state of sources, notices, and messages that wait to be sent."""

from collections.abc import Collection, Iterable
from datetime import date, datetime, timedelta
from typing import Any, Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select, update

from newsfactor.market.records import Notice
from newsfactor.store import schema

_runs, _checks, _cursors = schema.job_runs.c, schema.source_checks.c, schema.cursors.c
_notices, _outbox, _forecasts = schema.notices.c, schema.outbox.c, schema.forecasts.c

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


class SourceCheck(NamedTuple):
    """`newest` is the time of the newest item that it has sent. `error` stays until a pull succeeds."""

    source: str
    subject: str
    tried_at: datetime
    succeeded_at: datetime | None
    newest: datetime | None
    error: str | None


class SourceRecords:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def all(self) -> list[SourceCheck]:
        rows = self._connection.execute(select(*_checks[SourceCheck._fields]))
        return sorted(map(SourceCheck._make, rows))

    def tried(self, source: str, subject: str, now: datetime) -> None:
        if not self._change(source, subject, tried_at=now):
            row = {"source": source, "subject": subject, "tried_at": now}
            self._connection.execute(insert(schema.source_checks).values(row))

    def sent(self, source: str, subject: str, newest: datetime) -> None:
        # A stored time that is later than this try was left by a wrong clock.
        newer = _checks.newest.is_(None) | (_checks.newest < newest) | (_checks.newest > _checks.tried_at)
        change = update(schema.source_checks).where(_is_check(source, subject), newer)
        self._connection.execute(change.values(newest=newest))

    def succeeded(self, source: str, subject: str, now: datetime) -> None:
        self._change(source, subject, succeeded_at=now, error=None)

    def failed(self, source: str, subject: str, error: str) -> None:
        self._change(source, subject, error=error)

    def keep_only(self, wanted: Collection[tuple[str, str]]) -> None:
        for check in self.all():
            if (check.source, check.subject) not in wanted:
                self._connection.execute(
                    delete(schema.source_checks).where(_is_check(check.source, check.subject))
                )

    def _change(self, source: str, subject: str, **values: object) -> bool:
        change = update(schema.source_checks).where(_is_check(source, subject)).values(**values)
        return self._connection.execute(change).rowcount > 0


def _is_check(source: str, subject: str) -> ColumnElement[bool]:
    return (_checks.source == source) & (_checks.subject == subject)


class CursorRecords:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def get(self, name: str) -> dict[str, Any]:
        """Empty for a name that has none."""
        return self._connection.scalar(select(_cursors.state).where(_cursors.name == name)) or {}

    def put(self, name: str, state: dict[str, Any]) -> None:
        """An empty state leaves no row."""
        self._connection.execute(delete(schema.cursors).where(_cursors.name == name))
        if state:
            self._connection.execute(insert(schema.cursors).values(name=name, state=state))

    def update(self, name: str, **members: Any) -> None:
        """A member that is None is taken out."""
        state = self.get(name) | members
        self.put(name, {member: value for member, value in state.items() if value is not None})


class NoticeRecords:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def all(self) -> list[Notice]:
        """Apart from those that have been dismissed."""
        query = select(*_notices[Notice._fields]).where(~_notices.dismissed)
        return sorted(map(Notice._make, self._connection.execute(query)))

    def add(self, notice: Notice) -> None:
        if self._connection.scalar(select(_notices.code).where(_is_notice(notice))) is None:
            self._connection.execute(insert(schema.notices).values(dismissed=False, **notice._asdict()))

    def dismiss(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            self._connection.execute(update(schema.notices).where(_is_notice(notice)).values(dismissed=True))

    def delete(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            self._connection.execute(delete(schema.notices).where(_is_notice(notice)))


def _is_notice(notice: Notice) -> ColumnElement[bool]:
    return (_notices.ticker == notice.ticker) & (_notices.day == notice.day) & (_notices.code == notice.code)


class Message(NamedTuple):
    """`next_attempt_at` is None once it is delivered or given up."""

    receiver: str
    id: str
    body: str
    created_at: datetime
    attempts: int
    next_attempt_at: datetime | None
    delivered_at: datetime | None = None
    error: str | None = None


class Backlog(NamedTuple):
    pending: int
    given_up: int
    last_delivered_at: datetime | None
    error: str | None


class OutboxRecords:
    def __init__(self, connection: Connection) -> None:
        self._connection, self._cursors = connection, CursorRecords(connection)

    def add(self, message: Message) -> None:
        """Does nothing if the receiver is disabled, or has a message with that id already."""
        known = select(_outbox.id).where(_outbox.receiver == message.receiver, _outbox.id == message.id)
        if self._connection.scalar(known) is None and not self.is_disabled(message.receiver):
            self._connection.execute(insert(schema.outbox).values(message._asdict()))

    def next_due(self, receiver: str, now: datetime) -> Message | None:
        query = select(*_outbox[Message._fields]).where(
            _outbox.receiver == receiver, _outbox.next_attempt_at <= now
        )
        # The bodies of one instant differ first in date and revision.
        row = self._connection.execute(query.order_by(_outbox.created_at, _outbox.body).limit(1)).first()
        return None if row is None else Message._make(row)

    def save(self, message: Message) -> None:
        change = update(schema.outbox).where(_outbox.receiver == message.receiver, _outbox.id == message.id)
        self._connection.execute(change.where(_outbox.delivered_at.is_(None)).values(message._asdict()))

    def delivered_since(self, message: Message) -> list[str]:
        """The bodies of the messages, no older than this one, that its receiver has taken."""
        query = select(_outbox.body).where(
            _outbox.receiver == message.receiver, _outbox.delivered_at.is_not(None)
        )
        return list(self._connection.scalars(query.where(_outbox.created_at >= message.created_at)))

    def drop(self, message: Message) -> None:
        self._connection.execute(delete(schema.outbox).filter_by(receiver=message.receiver, id=message.id))

    def backlog(self, receiver: str) -> Backlog:
        """`error` is that of the newest message that has been tried."""
        own = _outbox.receiver == receiver
        counts = select(
            func.count(),
            func.count(_outbox.next_attempt_at),
            func.count(_outbox.delivered_at),
            func.max(_outbox.delivered_at),
        )
        total, pending, delivered, last = self._connection.execute(counts.where(own)).one()
        tried = select(_outbox.error).where(own, _outbox.attempts > 0).order_by(_outbox.created_at.desc())
        return Backlog(pending, total - pending - delivered, last, self._connection.scalar(tried.limit(1)))

    def disable(self, receiver: str) -> None:
        """Gives up on its messages, and takes no more for it."""
        self._cursors.put(_state_of(receiver), {"disabled": True})
        change = update(schema.outbox).where(_outbox.receiver == receiver)
        self._connection.execute(change.values(next_attempt_at=None))

    def enable(self, receiver: str) -> None:
        """It starts afresh, without the messages that were given up."""
        self._cursors.put(_state_of(receiver), {})
        self._connection.execute(delete(schema.outbox).filter_by(receiver=receiver, delivered_at=None))

    def is_disabled(self, receiver: str) -> bool:
        return "disabled" in self._cursors.get(_state_of(receiver))

    def hold(self, receiver: str, now: datetime, until: datetime) -> None:
        self._cursors.update(_state_of(receiver), held=[now.isoformat(), until.isoformat()])

    def is_held(self, receiver: str, now: datetime) -> bool:
        """A hold counts only within its own length of its start, so one from a clock that was ahead is void."""
        if not (held := self._cursors.get(_state_of(receiver)).get("held")):
            return False
        start, end = map(datetime.fromisoformat, held)
        return abs(now - start) < end - start

    def last_stamp(self, longest_pause: timedelta) -> datetime | None:
        """The latest time that a writer's clock must have shown."""
        query = select(func.max(_outbox.created_at), func.max(_outbox.next_attempt_at))
        created, due = self._connection.execute(query).one()
        return max(filter(None, (created, due and due - longest_pause)), default=None)

    def stamped_after(self, instant: datetime) -> list[Message]:
        later = (_outbox.created_at > instant) | (_outbox.next_attempt_at > instant)
        return list(
            map(Message._make, self._connection.execute(select(*_outbox[Message._fields]).where(later)))
        )

    def forget(self, before: datetime) -> None:
        self._connection.execute(delete(schema.outbox).where(_outbox.created_at < before))

    def forecasts_after(self, number: int, since: datetime) -> list[tuple[int, date, int]]:
        """The number, day and revision of each, in the order in which they were stored."""
        query = select(_forecasts.id, _forecasts.day, _forecasts.revision).order_by(_forecasts.id)
        rows = self._connection.execute(query.where(_forecasts.id > number, _forecasts.created_at >= since))
        return [(row.id, row.day, row.revision) for row in rows]

    def newest_forecast_number(self) -> int:
        return self._connection.scalar(select(func.max(_forecasts.id))) or 0


def _state_of(receiver: str) -> str:
    return f"receiver {receiver}"

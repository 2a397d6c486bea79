"""Webhooks that wait to be delivered, and the forecasts that are yet to be announced."""

from datetime import date, datetime, timedelta
from typing import NamedTuple

from sqlalchemy import Connection, delete, func, insert, select, update

from newsfactor.store import schema
from newsfactor.store.source_records import CursorRecords

_outbox, _forecasts = schema.outbox.c, schema.forecasts.c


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

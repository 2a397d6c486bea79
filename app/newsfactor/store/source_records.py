"""How the last pull of each source went, and the cursors from which pulls and webhooks resume."""

from collections.abc import Collection
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, insert, select, update

from newsfactor.store import schema

_checks = schema.source_checks.c

_cursors = schema.cursors.c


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
        change = update(schema.source_checks).where(_of(source, subject), newer)
        self._connection.execute(change.values(newest=newest))

    def succeeded(self, source: str, subject: str, now: datetime) -> None:
        self._change(source, subject, succeeded_at=now, error=None)

    def failed(self, source: str, subject: str, error: str) -> None:
        self._change(source, subject, error=error)

    def keep_only(self, wanted: Collection[tuple[str, str]]) -> None:
        for check in self.all():
            if (check.source, check.subject) not in wanted:
                self._connection.execute(delete(schema.source_checks).where(_of(check.source, check.subject)))

    def _change(self, source: str, subject: str, **values: object) -> bool:
        change = update(schema.source_checks).where(_of(source, subject)).values(**values)
        return self._connection.execute(change).rowcount > 0


def _of(source: str, subject: str) -> ColumnElement[bool]:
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

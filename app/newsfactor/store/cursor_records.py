"""Where each pull, and the announcing of forecasts, has got to."""

from typing import Any

from sqlalchemy import Connection, delete, insert, select

from newsfactor.store import schema

_cursors = schema.cursors.c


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

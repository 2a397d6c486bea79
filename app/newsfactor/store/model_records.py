"""Model files in the database, where every replica finds them, and which of them is active."""

from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, insert, select, update

from newsfactor.market.calendar import Window
from newsfactor.store import schema

_models, _activations = schema.models.c, schema.activations.c

ACTIVE_ID = select(_activations.model_id).order_by(_activations.id.desc()).limit(1)


class ModelRecord(NamedTuple):
    id: str
    registered_at: datetime
    activated_at: datetime | None
    details: dict[str, Any]


class ModelRecords:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def all(self) -> list[ModelRecord]:
        """Newest first."""
        activated = select(func.max(_activations.activated_at)).where(_activations.model_id == _models.id)
        query = select(_models.id, _models.registered_at, activated.scalar_subquery(), _models.details)
        rows = self._connection.execute(query.order_by(_models.registered_at.desc(), _models.id))
        return [ModelRecord(*row) for row in rows]

    def ids_starting_with(self, prefix: str) -> list[str]:
        """Newest first."""
        query = select(_models.id).where(_models.id.startswith(prefix, autoescape=True))
        return list(self._connection.scalars(query.order_by(_models.registered_at.desc(), _models.id)))

    def has(self, model_id: str) -> bool:
        return self._connection.scalar(select(_models.id).where(_models.id == model_id)) is not None

    def content(self, model_id: str) -> bytes:
        query = select(_models.content).where(_models.id == model_id)
        content: bytes = self._connection.execute(query).scalar_one()
        return content

    def active_id(self) -> str | None:
        return self._connection.scalar(ACTIVE_ID)

    def has_served(self, model_id: str) -> bool:
        """As the active model, or by default."""
        in_use = (
            select(each.model_id).filter_by(model_id=model_id) for each in (_activations, schema.forecasts.c)
        )
        return any(self._connection.scalar(query.limit(1)) for query in in_use)

    def active_window(self) -> Window:
        """No model has to be loaded for it."""
        details = self._connection.scalar(
            select(_models.details).where(_models.id == ACTIVE_ID.scalar_subquery())
        )
        if details is None:
            return Window()
        return Window(**details["metadata"]["window"])

    def put(self, model_id: str, content: bytes, details: dict[str, Any], now: datetime) -> None:
        if self.has(model_id):
            change = update(schema.models).where(_models.id == model_id)
            self._connection.execute(change.values(content=content))
        else:
            row = {"id": model_id, "registered_at": now, "details": details, "content": content}
            self._connection.execute(insert(schema.models).values(row))

    def activate(self, model_id: str, now: datetime) -> None:
        self._connection.execute(insert(schema.activations).values(model_id=model_id, activated_at=now))

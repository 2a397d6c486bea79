"""The append-only record of forecasts."""

import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from hashlib import sha256
from typing import Any, NamedTuple, cast

import orjson
from sqlalchemy import Connection, Row, func, insert, select

from newsfactor.market.calendar import trading_calendar
from newsfactor.model.forecast import PREDICTION_MEMBERS, Forecast, Prediction
from newsfactor.store import schema

_forecasts, _histories = schema.forecasts.c, schema.histories.c

NEWEST_ID = select(func.max(_forecasts.id))
TICKER_CHANGE_ROWS = select(func.count()).select_from(schema.ticker_changes)
_WHOLE = select(*_forecasts["day", "revision", "model_id", "created_at", "cutoff", "content"])


@dataclass(frozen=True)
class ForecastRecord:
    """A forecast as it was published. `content` is that of `Forecast.to_stored`, with `articles` and `warnings`.

    `revision` is None for one that is not stored.
    """

    day: date
    revision: int | None
    model_id: str
    created_at: datetime
    cutoff: datetime
    content: dict[str, Any]

    @property
    def late(self) -> bool:
        return self.created_at >= self.cutoff

    @cached_property
    def forecast(self) -> Forecast:
        return Forecast.from_stored(self.day, self.content)

    def predictions(self) -> list[Prediction]:
        """As they were stored, with every member that a prediction has today."""
        return list(map(_with_every_member, self.content["predictions"]))


class ForecastDay(NamedTuple):
    """A day's newest revision, without its content."""

    day: date
    revision: int
    model_id: str
    created_at: datetime
    cutoff: datetime
    late: bool


class ForecastRecords:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def days(self, first: date, last: date, limit: int | None = None) -> list[ForecastDay]:
        """Oldest first."""
        newest = NEWEST_ID.where(_forecasts.day.between(first, last)).group_by(_forecasts.day)
        query = select(*_forecasts[ForecastDay._fields]).where(_forecasts.id.in_(newest))
        return list(
            map(ForecastDay._make, self._connection.execute(query.order_by(_forecasts.day).limit(limit)))
        )

    def find(self, day: date, revision: int | None = None) -> ForecastRecord | None:
        """That revision, or the day's newest."""
        query = _WHOLE.where(_forecasts.day == day)
        if revision is not None:
            query = query.where(_forecasts.revision == revision)
        row = self._connection.execute(query.order_by(_forecasts.revision.desc()).limit(1)).first()
        return None if row is None else _forecast(row)

    def nearest_day(self, day: date) -> date | None:
        """The last day up to `day` that has a forecast, else the first one after it."""
        before: date | None = self._connection.scalar(
            select(func.max(_forecasts.day)).where(_forecasts.day <= day)
        )
        return before or self._connection.scalar(select(func.min(_forecasts.day)))

    def last_on_time(self, first: date, last: date) -> Iterator[ForecastRecord]:
        """Each day's last revision made before its cutoff, by day."""
        chosen = NEWEST_ID.where(~_forecasts.late, _forecasts.day.between(first, last)).group_by(
            _forecasts.day
        )
        query = _WHOLE.where(_forecasts.id.in_(chosen)).order_by(_forecasts.day)
        return map(_forecast, self._connection.execute(query))

    def day_count(self, first: date, last: date) -> int:
        query = select(func.count(_forecasts.day.distinct())).where(_forecasts.day.between(first, last))
        return self._connection.execute(query).scalar_one()

    def inputs(self, record: ForecastRecord) -> tuple[bytes, dict[date, int]]:
        """The history and the news state from which a stored forecast was made."""
        history, previous_rows, rows = self._connection.execute(
            select(_histories.content, _forecasts.previous_session_rows, _forecasts.session_rows)
            .join_from(schema.forecasts, schema.histories)
            .where(_forecasts.day == record.day, _forecasts.revision == record.revision)
        ).one()
        return history, {trading_calendar().previous_day(record.day): previous_rows, record.day: rows}

    def ticker_change_rows(self, record: ForecastRecord) -> int:
        """How many changes of ticker were known when a stored forecast was made."""
        query = select(_forecasts.ticker_change_rows).where(
            _forecasts.day == record.day, _forecasts.revision == record.revision
        )
        return self._connection.scalar(query) or 0

    def add(self, record: ForecastRecord, history: bytes, news_state: Mapping[date, int]) -> None:
        history_id = sha256(history).hexdigest()
        if not self._connection.scalar(select(_histories.id).where(_histories.id == history_id)):
            self._connection.execute(insert(schema.histories).values(id=history_id, content=history))
        self._connection.execute(
            insert(schema.forecasts).values(
                day=record.day,
                revision=record.revision,
                model_id=record.model_id,
                history_id=history_id,
                created_at=record.created_at,
                cutoff=record.cutoff,
                late=record.late,
                session_rows=news_state.get(record.day, 0),
                previous_session_rows=news_state.get(trading_calendar().previous_day(record.day), 0),
                ticker_change_rows=TICKER_CHANGE_ROWS.scalar_subquery(),
                content=zlib.compress(orjson.dumps(record.content), 1),
            )
        )


def _forecast(row: Row[Any]) -> ForecastRecord:
    content = orjson.loads(zlib.decompress(row.content))
    return ForecastRecord(row.day, row.revision, row.model_id, row.created_at, row.cutoff, content)


def _with_every_member(stored: Mapping[str, Any]) -> Prediction:
    """Schema 0001 has only the first few members. Schema 0002 has no quotes, and says "down" for no call."""
    row: Any = {**dict.fromkeys(PREDICTION_MEMBERS), **stored}
    if row["news_log_return"] is None:
        row["news_log_return"] = row["log_return"]
    if row["open_to_close_log_return"] == 0:
        row.update(open_to_close_direction=None, open_to_close_probability_up=None)
    return cast(Prediction, row)

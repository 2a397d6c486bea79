"""Stored notices."""

from collections.abc import Iterable

from sqlalchemy import ColumnElement, Connection, delete, insert, select, update

from newsfactor.market.notices import Notice
from newsfactor.store import schema

_notices = schema.notices.c


class NoticeRecords:
    """`exists` is False on an older database that is read as it is."""

    def __init__(self, connection: Connection, exists: bool) -> None:
        self._connection, self._exists = connection, exists

    def all(self) -> list[Notice]:
        """Apart from those that have been dismissed."""
        query = select(*_notices[Notice._fields]).where(~_notices.dismissed)
        return sorted(map(Notice._make, self._connection.execute(query))) if self._exists else []

    def add(self, notice: Notice) -> None:
        if self._connection.scalar(select(_notices.code).where(_is(notice))) is None:
            self._connection.execute(insert(schema.notices).values(dismissed=False, **notice._asdict()))

    def dismiss(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            self._connection.execute(update(schema.notices).where(_is(notice)).values(dismissed=True))

    def delete(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            self._connection.execute(delete(schema.notices).where(_is(notice)))


def _is(notice: Notice) -> ColumnElement[bool]:
    return (_notices.ticker == notice.ticker) & (_notices.day == notice.day) & (_notices.code == notice.code)

"""Reads corporate actions. `Writer` changes them, since prices must then be adjusted afresh."""

from collections.abc import Collection
from datetime import date

from sqlalchemy import ColumnElement, Connection, or_, select

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.records import RETIREMENTS, CorporateAction
from newsfactor.store import bulk, schema

_actions = schema.corporate_actions.c
_ALL = select(*_actions[CorporateAction._fields])


class ActionRecords:
    """`exists` is False on an older database that is read as it is."""

    def __init__(self, connection: Connection, exists: bool) -> None:
        self._connection, self._exists = connection, exists

    def between(self, first: date, last: date) -> list[CorporateAction]:
        return self._where(_actions.ex_date.between(first, last))

    def as_on_their_mornings(self, first: date, last: date) -> list[CorporateAction]:
        """As `between`, but a spin-off whose worth had come before its open is a payout like any dividend.

        The worth of any other may have been learnt from that day's prices, so a backtest must not use it.
        """
        return [
            action._replace(kind="dividend") if self._was_valued_ahead(action) else action
            for action in self.between(first, last)
        ]

    def retirements(self) -> list[CorporateAction]:
        return self._where(_actions.kind.in_(RETIREMENTS))

    def of(self, tickers: Collection[str], first: date, source: str | None = None) -> list[CorporateAction]:
        """From `first` on. With a `source`, those that it told of, or that an earlier release stored."""
        query = _ALL.where(_actions.ex_date >= first)
        if source is not None:
            query = query.where(or_(_actions.source == source, _actions.source.is_(None)))
        queries = bulk.where_in(query, _actions.ticker, sorted(tickers))
        return sorted(
            CorporateAction._make(row) for each in queries for row in self._connection.execute(each)
        )

    def _was_valued_ahead(self, action: CorporateAction) -> bool:
        ticker, day, kind, value = action
        if kind != "spin_off" or not value or not trading_calendar().is_trading_day(day):
            return False
        query = select(_actions.received).filter_by(ticker=ticker, ex_date=day, kind=kind)
        received = self._connection.scalar(query)
        return received is not None and received < trading_calendar().open(day)

    def _where(self, condition: ColumnElement[bool]) -> list[CorporateAction]:
        rows = self._connection.execute(_ALL.where(condition)).all() if self._exists else []
        return sorted(map(CorporateAction._make, rows))

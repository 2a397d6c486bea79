"""Reads stocks, prices and articles within one transaction. Spans include both ends."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection, Executable, bindparam, func, select

from newsfactor.market.panel import PricePanel
from newsfactor.market.records import Price, Stock
from newsfactor.news.article import Article, article_frame
from newsfactor.store import schema
from newsfactor.store.copies import ABSENT, KEY_COLUMNS, SessionKeys
from newsfactor.store.forecast_records import ForecastRecords
from newsfactor.store.model_records import ModelRecords
from newsfactor.store.schema import from_microseconds

_articles, _prices, _sessions = schema.articles.c, schema.prices.c, schema.sessions.c

ARTICLE_FIELDS = ("published", "digest", "title", "text", "url", "position")
_SESSION_AS_OF = select(*_articles[ARTICLE_FIELDS]).where(
    _articles.session == bindparam("session"),
    _articles.position < bindparam("rows"),
    _articles.hidden_by.is_(None) | (_articles.hidden_by >= bindparam("rows")),
)
_ROWS_AT_A_TIME = 50_000
# Well under either database's limit on a statement's parameters.
_TICKERS_AT_A_TIME = 5_000


class Reader:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.models = ModelRecords(connection)
        self.forecasts = ForecastRecords(connection)

    def stocks(self) -> list[Stock]:
        rows = self.connection.execute(select(schema.stocks))
        # Sorted here, because PostgreSQL's order of text depends on its locale.
        return sorted(Stock(row.ticker, row.name, row.sector, tuple(row.aliases)) for row in rows)

    def price_span(self) -> tuple[date, date] | None:
        return self._span(_prices.day)

    def price_stamp(self) -> str:
        stamps = schema.stamps.c
        return self.connection.scalar(select(stamps.token).where(stamps.name == "prices")) or ""

    def prices(self, first: date, last: date) -> PricePanel:
        return PricePanel.from_rows(self.price_rows(None, first, last), first, last)

    def price_rows(self, tickers: Iterable[str] | None, first: date, last: date) -> pd.DataFrame:
        """The columns `day`, `ticker`, `open` and `close`, in no set order. None asks for every ticker."""
        query = select(schema.prices).where(_prices.day.between(first, last))
        queries = [query]
        if tickers is not None:
            wanted = sorted(set(tickers))
            queries = [
                query.where(_prices.ticker.in_(wanted[start : start + _TICKERS_AT_A_TIME]))
                for start in range(0, len(wanted), _TICKERS_AT_A_TIME)
            ]
        parts = [_price_frame(rows) for each in queries for rows in self._plain_rows(each)]
        return pd.concat(parts or [_price_frame([])], ignore_index=True)

    def iter_prices(self) -> Iterator[Price]:
        """By day, then ticker."""
        ticker = _prices.ticker if self.connection.dialect.name == "sqlite" else _prices.ticker.collate("C")
        query = select(schema.prices).order_by(_prices.day, ticker)
        with self.connection.execute(query.execution_options(yield_per=_ROWS_AT_A_TIME)) as rows:
            yield from map(Price._make, rows)

    def news_span(self) -> tuple[date, date] | None:
        return self._span(_sessions.session)

    def article_counts(self) -> dict[date, int]:
        return {day: each["counted"] for day, each in self._summaries(date.min, date.max).items()}

    def has_urls(self) -> bool:
        query = select(_articles.position).where(
            _articles.url_key.is_not(None), _articles.hidden_by.is_(None)
        )
        return self.connection.scalar(query.limit(1)) is not None

    def news_stamps(self, first: date, last: date) -> dict[date, str]:
        return {
            day: f"{each['counted']}-{each['stamp'] % 2**64:016x}"
            for day, each in self._summaries(first, last).items()
        }

    def news_state(self, first: date, last: date) -> dict[date, int]:
        """A mark for each session, with which `articles_as_of` gives today's articles at any later time."""
        return {day: each["row_count"] for day, each in self._summaries(first, last).items()}

    def articles(self, first: date, last: date) -> pd.DataFrame:
        return self.articles_as_of(self.news_state(first, last))

    def articles_as_of(self, state: Mapping[date, int]) -> pd.DataFrame:
        """By session, then time. The order depends on content alone, so that sums over it are repeatable."""
        parts = []
        days: list[date] = []
        rows: list[Sequence[Any]] = []
        for day in sorted(state):
            found = self._sorted_rows(day, state[day])
            days += [day] * len(found)
            rows += found
            if len(rows) >= _ROWS_AT_A_TIME:
                parts.append(_article_frame(days, rows))
                days, rows = [], []
        if rows:
            parts.append(_article_frame(days, rows))
        return pd.concat(parts, ignore_index=True) if parts else article_frame([])

    def iter_articles(self) -> Iterator[Article]:
        for day, count in self.news_state(date.min, date.max).items():
            for published, _, title, text, url, _ in self._sorted_rows(day, count):
                yield Article(
                    day, None if published is None else from_microseconds(published), title, text, url
                )

    def _plain_rows(self, query: Executable) -> Iterator[Sequence[Sequence[Any]]]:
        """Batches of the driver's own tuples, which take half the time of SQLAlchemy's rows."""
        with self.connection.execute(query) as result:
            while rows := result.cursor.fetchmany(_ROWS_AT_A_TIME):
                yield rows

    def _session_keys(self, session: date) -> SessionKeys:
        query = select(*_articles[KEY_COLUMNS]).where(_articles.session == session)
        return SessionKeys(session, self.connection.execute(query.order_by(_articles.position)).all())

    def _summaries(self, first: date, last: date) -> dict[date, Mapping[Any, Any]]:
        query = (
            select(schema.sessions).where(_sessions.session.between(first, last)).order_by(_sessions.session)
        )
        return {row["session"]: row for row in self.connection.execute(query).mappings()}

    def _session_rows(self, session: date, count: int) -> Sequence[Sequence[Any]]:
        return self.connection.execute(_SESSION_AS_OF, {"session": session, "rows": count}).all()

    def _sorted_rows(self, session: date, count: int) -> list[Sequence[Any]]:
        rows = self._session_rows(session, count)
        return sorted(rows, key=lambda row: (ABSENT if row[0] is None else row[0], row[1]))

    def _span(self, column: Any) -> tuple[date, date] | None:
        # SQLite answers a lone min or max from the index, but scans the table for both at once.
        ends = (select(end(column)).scalar_subquery() for end in (func.min, func.max))
        first, last = self.connection.execute(select(*ends)).one()
        return None if first is None else (first, last)


def _days(values: Sequence[date | str]) -> np.ndarray:
    codes, distinct = pd.factorize(np.array(values, object))
    days: np.ndarray = np.array(list(distinct), "datetime64[s]")[codes]
    return days


def _price_frame(rows: Sequence[Sequence[Any]]) -> pd.DataFrame:
    days, tickers, opens, closes = ([row[column] for row in rows] for column in range(4))
    return pd.DataFrame(
        {
            "day": _days(days),
            "ticker": pd.array(tickers, "str"),
            "open": np.array(opens, float),
            "close": np.array(closes, float),
        }
    )


def _article_frame(days: list[date], rows: list[Sequence[Any]]) -> pd.DataFrame:
    published = np.array([ABSENT if row[0] is None else row[0] for row in rows], np.int64)
    return pd.DataFrame(
        {
            "session": _days(days),
            "published": pd.DatetimeIndex(published.view("datetime64[us]"), tz="UTC"),
            **{
                ARTICLE_FIELDS[column]: pd.array([row[column] for row in rows], "str") for column in (2, 3, 4)
            },
        }
    )

"""Reads the list of stocks, and an index's history of members."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from newsfactor.errors import InputError
from newsfactor.market.records import Span, Stock, sorted_spans
from newsfactor.messages import option
from newsfactor.news.text.markup import plain_title
from newsfactor.readers.cells.tickers import read_ticker, split_list
from newsfactor.readers.cells.times import TimeReader
from newsfactor.readers.layouts import PRICES
from newsfactor.readers.summary import Summary, UnusableError
from newsfactor.readers.table import Row, Table, is_blank, unguard

ALIAS_SEPARATOR = "|"
_ALIAS_SEPARATORS = re.compile(r"[|;\n]")
_SPAN_ROLES = ("from", "until")
_ALWAYS: Span = (None, None)
_OPEN_END = re.compile(r"present|current|now|today|active", re.IGNORECASE)
# A fund lists its cash and futures among its holdings, under tickers such as USD.
_NOT_A_STOCK = re.compile(
    r"(?:cash|money market|futures?|fx|forwards?|currency|swaps?|options?|fixed income|bonds?)\b",
    re.IGNORECASE,
)
_CASH_NAME = re.compile(r"(?:[A-Z]{3} )?cash|u\.?s\.? dollars?|cash and/or derivatives", re.IGNORECASE)

_DETAILS = ("name", "sector", "aliases", "asset_class")
_FEWEST_STAYING = 0.25
_READ_AS_SPANS = (
    "read as the members on each date, and counted in spans: a stock stays until the day before the first list "
    "that lacks it"
)

# For each ticker of a list, the number of its row and that row's details.
Members = dict[str, tuple[int, Row]]


class StockRow(NamedTuple):
    """`roles` are the columns that its table has. It says nothing of the others."""

    stock: Stock
    roles: Collection[str]

    @property
    def has_spans(self) -> bool:
        return any(role in self.roles for role in _SPAN_ROLES)

    def applied_to(self, old: Stock | None, *, add_spans: bool) -> Stock:
        """`old`, updated in the row's columns. A row that adds a span need not repeat the name."""
        if old is None:
            return self.stock
        fields = {
            role: getattr(self.stock, role) for role in ("name", "sector", "aliases") if role in self.roles
        }
        if not self.has_spans:
            return old._replace(**fields)
        if not add_spans:
            return old._replace(**fields, spans=self.stock.spans)
        filled = {role: value for role, value in fields.items() if value}
        spans = {*(old.spans or [_ALWAYS]), *(self.stock.spans or [_ALWAYS])}
        return old._replace(**filled, spans=() if _ALWAYS in spans else sorted_spans(spans))


def read_stocks(tables: Iterable[Table]) -> Iterator[StockRow]:
    """A stock that was on the list twice comes twice."""
    for table in map(_as_spans, tables):
        yield from (StockRow(stock, table.columns) for stock in _stocks(table))


def _stocks(table: Table) -> Iterator[Stock]:
    times = TimeReader(table, _SPAN_ROLES)
    if table.columns and not table.columns.keys() & {"name", "aliases", *_SPAN_ROLES}:
        table.summary.note(
            "no_names", f"no names to find in the news ({option('column', 'name=NAME')})", table.source
        )
    for number, row in table.counted_rows():
        try:
            stock = _stock(table, row)
            first, last = (_span_end(table.cell(role, row), times, number) for role in _SPAN_ROLES)
            if first and last and last < first:
                raise UnusableError("`until` is before `from`", f"{first} to {last}")
        except UnusableError as error:
            table.set_aside(error.reason, number, error.value)
        else:
            yield stock._replace(spans=((first, last),)) if first or last else stock


def _stock(table: Table, row: Row) -> Stock:
    ticker = read_ticker(table.cell("ticker", row))
    if ticker is None:
        raise UnusableError("no valid ticker", table.cell("ticker", row))
    name, sector = (plain_title(unguard(table.cell(role, row))) for role in ("name", "sector"))
    is_cash = _CASH_NAME.fullmatch(sector) or (_CASH_NAME.fullmatch(name) and name.upper() != ticker)
    if is_cash or _NOT_A_STOCK.match(table.cell("asset_class", row).strip()):
        raise UnusableError("cash or another holding that is no stock", ticker)
    # Entities end in a semicolon, so they are resolved before the list is split.
    lines = "\n".join(map(plain_title, unguard(table.cell("aliases", row)).splitlines()))
    aliases = filter(None, map(str.strip, _ALIAS_SEPARATORS.split(lines)))
    return Stock(ticker, name, sector, tuple(dict.fromkeys(aliases)))


def _span_end(cell: str, times: TimeReader, number: int) -> date | None:
    if is_blank(cell) or _OPEN_END.fullmatch(cell.strip()):
        return None
    moment = times.read(cell, number)
    if moment is None:
        raise UnusableError("unreadable date", cell)
    return moment.date() if isinstance(moment, datetime) else moment


def _as_spans(table: Table) -> Table:
    """A table with `from` and `until`. Any table that is no history of members comes back as it is."""
    if "listed_on" not in table.columns or table.columns.keys() & {"from", "until"}:
        return table
    if not _is_history(table):
        return table
    details = [role for role in _DETAILS if role in table.columns]
    lists = _lists(table, details)
    if _are_changes(lists):
        return table
    rows = sorted(_spans(lists))
    table.summary.note("membership", _READ_AS_SPANS, table.source)
    header = ["ticker", "from", "until", *details]
    columns = {role: [position] for position, role in enumerate(header)}
    spans = Table(table.source, header, lambda: iter(rows), columns, table.place, table.delimiter)
    return spans.read_with(table.options, table.summary)


def _is_history(table: Table) -> bool:
    """In a plain list, a date is that of the list or of a stock's listing. In prices, it is that of a price."""
    cells = [cell for _, cell in table.values("ticker")]
    if 2 * sum(len(split_list(cell)) > 1 for cell in cells) > len(cells):
        return True
    rows = Counter(map(cache(read_ticker), cells))
    dates = {cell for _, cell in table.values("listed_on")}
    has_prices = not PRICES.missing(table.all_names or table.header)
    return len(dates) > 1 and 2 * sum(count > 1 for count in rows.values()) >= len(rows) and not has_prices


def _lists(table: Table, details: list[str]) -> dict[date, Members]:
    times = TimeReader(table, ("listed_on",))
    lists: dict[date, Members] = defaultdict(dict)
    ticker_of, faults = cache(read_ticker), Summary()
    for number, row in replace(table, summary=faults).counted_rows():
        cell = table.cell("listed_on", row)
        moment = times.read(cell, number)
        if moment is None:
            faults.skip("an unreadable date", table.where(number), cell)
            continue
        members = lists[moment.date() if isinstance(moment, datetime) else moment]
        place = number, [table.cell(role, row) for role in details]
        for written in split_list(table.cell("ticker", row)):
            members[ticker_of(written) or written] = place
    for reason, rows in faults.set_aside.items():
        # To leave a list out would move the ends of spans.
        raise InputError(f"{rows.examples[0]}: this list of members has {reason}")
    return lists


def _are_changes(lists: dict[date, Members]) -> bool:
    """Most members are still there on the next date. In a log of additions and removals, hardly any are."""
    pairs = list(pairwise(lists[day] for day in sorted(lists)))
    stayed = sum(len(before.keys() & after.keys()) for before, after in pairs)
    return stayed < _FEWEST_STAYING * sum(len(before) for before, _ in pairs)


def _spans(lists: dict[date, Members]) -> Iterator[tuple[int, Row]]:
    since: dict[str, date] = {}
    before: Members = {}
    for day, members in [*sorted(lists.items()), (None, {})]:
        for ticker in before.keys() - members.keys():
            number, details = before[ticker]
            until = str(day - timedelta(days=1)) if day else ""
            yield number, [ticker, str(since.pop(ticker)), until, *details]
        if day:
            since |= dict.fromkeys(members.keys() - before.keys(), day)
        before = members

"""Reads the list of stocks."""

import re
from collections.abc import Collection, Iterator
from datetime import date, datetime

from newsfactor.market.records import Span, Stock, sorted_spans
from newsfactor.news.text.markup import plain_title
from newsfactor.option_names import option
from newsfactor.readers.cells.tickers import read_ticker
from newsfactor.readers.cells.times import TimeReader
from newsfactor.readers.options import ReadOptions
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


def read_stocks(table: Table, options: ReadOptions, summary: Summary) -> Iterator[Stock]:
    """A stock for each row, so one that was on the list twice comes twice."""
    times = TimeReader(table, _SPAN_ROLES, options.date_order)
    if table.columns and not table.columns.keys() & {"name", "aliases", *_SPAN_ROLES}:
        summary.note(
            "no_names", f"no names to find in the news ({option('column', 'name=NAME')})", table.source
        )
    for number, row in table.counted_rows(summary):
        try:
            stock = _stock(table, row)
            first, last = (_span_end(table.cell(role, row), times, number) for role in _SPAN_ROLES)
            if first and last and last < first:
                raise UnusableError("`until` is before `from`", f"{first} to {last}")
        except UnusableError as error:
            summary.skip(error.reason, table.where(number), error.value)
        else:
            yield stock._replace(spans=((first, last),)) if first or last else stock


def merged(old: Stock | None, new: Stock, roles: Collection[str], *, add_spans: bool) -> Stock:
    """`old`, updated in the columns that `new`'s table has. A row that adds a span need not repeat the name."""
    if old is None:
        return new
    has_spans = any(role in roles for role in _SPAN_ROLES)
    is_further_span = has_spans and add_spans
    fields = {role: getattr(new, role) for role in ("name", "sector", "aliases") if role in roles}
    stock = old._replace(**{role: value for role, value in fields.items() if value or not is_further_span})
    if not is_further_span:
        return stock._replace(spans=new.spans) if has_spans else stock
    spans = {*(old.spans or [_ALWAYS]), *(new.spans or [_ALWAYS])}
    return stock._replace(spans=() if _ALWAYS in spans else sorted_spans(spans))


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

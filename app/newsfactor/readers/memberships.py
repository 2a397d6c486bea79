"""Turns the history of an index, which lists its members on each of some dates, into spans of membership."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import cache
from itertools import pairwise

from newsfactor.errors import InputError
from newsfactor.readers.cells.tickers import read_ticker, split_list
from newsfactor.readers.cells.times import TimeReader
from newsfactor.readers.layouts import PRICES
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.summary import Summary
from newsfactor.readers.table import Row, Table

_DETAILS = ("name", "sector", "aliases", "asset_class")
_FEWEST_STAYING = 0.25
_READ_AS_SPANS = (
    "read as the members on each date, and counted in spans: a stock stays until the day before the first list "
    "that lacks it"
)

# For each ticker of a list, the number of its row and that row's details.
Members = dict[str, tuple[int, Row]]


def as_spans(table: Table, options: ReadOptions, summary: Summary) -> Table:
    """A table with `from` and `until`. Any table that is no such history comes back as it is."""
    if "listed_on" not in table.columns or table.columns.keys() & {"from", "until"}:
        return table
    if not _is_history(table):
        return table
    details = [role for role in _DETAILS if role in table.columns]
    lists = _lists(table, details, options)
    if _are_changes(lists):
        return table
    rows = sorted(_spans(lists))
    summary.note("membership", _READ_AS_SPANS, table.source)
    header = ["ticker", "from", "until", *details]
    columns = {role: [position] for position, role in enumerate(header)}
    return Table(table.source, header, lambda: iter(rows), columns, table.place, table.delimiter)


def _is_history(table: Table) -> bool:
    """In a plain list, a date is that of the list or of a stock's listing. In prices, it is that of a price."""
    cells = [cell for _, cell in table.values("ticker")]
    if 2 * sum(len(split_list(cell)) > 1 for cell in cells) > len(cells):
        return True
    rows = Counter(map(cache(read_ticker), cells))
    dates = {cell for _, cell in table.values("listed_on")}
    has_prices = not PRICES.missing(table.all_names or table.header)
    return len(dates) > 1 and 2 * sum(count > 1 for count in rows.values()) >= len(rows) and not has_prices


def _lists(table: Table, details: list[str], options: ReadOptions) -> dict[date, Members]:
    times = TimeReader(table, ("listed_on",), options.date_order)
    lists: dict[date, Members] = defaultdict(dict)
    ticker_of, faults = cache(read_ticker), Summary()
    for number, row in table.counted_rows(faults):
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

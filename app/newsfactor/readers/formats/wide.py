"""Tables of prices with columns for each stock, which are stacked into a row for each stock and day.

T, C, O, DAY, LOW and OPEN are tickers, so no single name decides a table's shape: the whole header does, with
the cells below it.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Unpack

from newsfactor.readers.cells.numbers import is_number
from newsfactor.readers.cells.tickers import (
    TICKER_SHAPE,
    is_other_instrument,
    is_written_as_ticker,
    read_ticker,
)
from newsfactor.readers.cells.times import is_date
from newsfactor.readers.layouts import Layout, name_key
from newsfactor.readers.table import Details, Row, Rows, Table, is_blank

SAMPLE_ROWS = 20

_FIELD = (
    r"(?i:adj(?:usted)?[ _.]?(?:close|open)|adjusted|open|high|low|close|volume|dividends|stock[ _]splits)"
)
_FIELD_FIRST = re.compile(rf"(?P<field>{_FIELD})[ _.:|-](?P<ticker>{TICKER_SHAPE.pattern})")
_TICKER_FIRST = re.compile(rf"(?P<ticker>{TICKER_SHAPE.pattern})[ _.:|-](?P<field>{_FIELD})")
# How pandas names a column of two levels where only text will do.
_PAIR = re.compile(r"\('([^']*)', '([^']*)'\)")
_NAMELESS = re.compile(r"|index|level_0|Unnamed: \d+.*|__index_level_0__")
_LEVEL_NAMES = frozenset({"price", "attributes", "field", "fields", "ticker", "tickers", "symbol", "symbols"})
# A header with all of one of these names a bar's fields, though each could be a ticker.
_BARS = ({"open", "high", "low"}, {"o", "h", "l", "c"}, {"close"}, {"price"}, {"prc"}, {"prccd"}, {"last"})
_LETTERS = frozenset({"o", "h", "l", "c", "v", "n", "vw"})
_FIELD_WORDS = frozenset(
    {
        "open",
        "high",
        "low",
        "vol",
        "vw",
        "vwap",
        "value",
        "bid",
        "ask",
        "mid",
        "ret",
        "nav",
        "adj",
        "px",
        "kurs",
    }
)


@dataclass(frozen=True)
class Wide:
    """`positions` maps a ticker and a field to its column."""

    width: int
    date: int
    positions: dict[tuple[str, str], int]
    is_closes_only: bool = False


def find_wide(names: Row, sample: Callable[[], Sequence[Row]], layout: Layout) -> Wide | None:
    """A header of one row: `Date,ACME,BOLT`, `Date,Close_ACME,...` or `Date,"('Close', 'ACME')",...`."""
    if layout.kind != "prices" or not names or layout.chosen.keys() - {"date"}:
        return None
    pairs = [_PAIR.fullmatch(name) for name in names]
    if any(pairs):
        first = [pair[1] if pair else name for pair, name in zip(pairs, names, strict=True)]
        return find_two_levels(first, [pair[2] if pair else "" for pair in pairs], layout)
    date = _date_position(names, layout)
    others = {at: name.strip() for at, name in enumerate(names) if at != date and not _is_nameless(name)}
    joined = _joined_names(names, date, others, layout)
    if joined is None and not _may_be_closes(names[date], list(others.values()), layout):
        return None
    rows = sample()
    dated = [row for row in rows if len(row) > date and is_date(row[date])]
    # Below a title such as "Ticker:,ACME" comes the real header.
    if 2 * len(dated) <= len(rows) or (rows[0] is not dated[0] and not layout.missing(rows[0])):
        return None
    text_columns = {at for at in others if _holds_text(dated, at)}
    if joined:
        return None if text_columns else joined
    # A column of remarks may stand beside the closes.
    tickers = {at: name for at, name in others.items() if at not in text_columns}
    if not _are_tickers(list(tickers.values())):
        return None
    return Wide(len(names), date, {(name, "close"): at for at, name in tickers.items()}, is_closes_only=True)


def find_two_levels(first: Row, second: Row, layout: Layout) -> Wide | None:
    """yfinance writes a row of fields and a row of tickers, in either order."""
    levels = [(one.strip(), other.strip()) for one, other in zip_longest(first, second, fillvalue="")]
    labels = [at for at, level in enumerate(levels) if _labels_rows(level, at, layout)]
    named = [at for at in labels if any(_is_date_name(name, layout) for name in levels[at])]
    data = [at for at, level in enumerate(levels) if at not in labels and any(level)]
    if not labels or not data:
        return None
    upper, lower = (_forward_filled([levels[at][row] for at in data]) for row in (0, 1))
    # A row of USD gives the units.
    readings = [
        (fields, tickers)
        for fields, tickers in ((upper, lower), (lower, upper))
        if _are_fields(fields, layout) and all(map(_is_symbol, tickers)) and set(tickers) != {"USD"}
    ]
    if not readings:
        return None
    # Where both rows could be the fields, as with the tickers C and O, those are the ones spelled out.
    fields, tickers = max(
        readings, key=lambda reading: sum(bool(re.fullmatch(_FIELD, f)) for f in reading[0])
    )
    positions = dict(zip(zip(tickers, fields, strict=True), data, strict=True))
    return Wide(len(levels), (named or labels)[0], positions)


def stacked(source: str, rows: Rows, wide: Wide, layout: Layout, **details: Unpack[Details]) -> Table:
    tickers, fields = (list(dict.fromkeys(level)) for level in zip(*wide.positions, strict=True))
    places = {
        ticker: [wide.positions.get((ticker, name), wide.width) for name in fields] for ticker in tickers
    }
    # The only ticker is stated apart, so that the user can overrule it.
    names = ["date", *fields] if len(tickers) == 1 else ["date", *fields, "ticker"]

    def long_rows() -> Iterator[tuple[int, Row]]:
        for number, row in rows():
            if "".join(row[wide.width :]).strip():
                # A stray delimiter has shifted the cells. Left too long, the row is set aside.
                yield number, [*names, *row]
                continue
            row = [*row[: wide.width], *[""] * (wide.width + 1 - min(len(row), wide.width))]
            stocks = [[row[wide.date], *map(row.__getitem__, at), ticker] for ticker, at in places.items()]
            # A stock that is not listed yet has empty cells. A day with no stock at all is still counted.
            listed = [stock for stock in stocks if not all(map(is_blank, stock[1:-1]))]
            yield from ((number, stock[: len(names)]) for stock in listed or stocks[:1])

    return Table(
        source,
        names,
        long_rows,
        layout.choose({role: name for role, name in layout.chosen.items() if role != "date"}).find(names),
        ticker=tickers[0] if len(tickers) == 1 else "",
        is_closes_only=wide.is_closes_only,
        **details,
    )


def _is_nameless(name: str) -> bool:
    return bool(_NAMELESS.fullmatch(name.strip()))


def _is_date_name(name: str, layout: Layout) -> bool:
    """In capitals, DAY, T and TIME may be tickers."""
    could_be_ticker = name.strip() in ("DAY", "T", "TIME")
    return "date" in layout.find([name]) and not could_be_ticker


def _are_fields(names: Row, layout: Layout) -> bool:
    """Whether these are a bar's fields. A capital C is taken for a ticker, not for the close."""
    spelled_out = [name for name in names if name != "C"]
    return not layout.missing(["date", *spelled_out]) and not {"ticker", "symbol"} & set(map(name_key, names))


def _is_symbol(name: str) -> bool:
    is_word = name.istitle() and name.isalpha() and len(name) > 1
    is_ticker = read_ticker(name) is not None and not is_word and not is_number(name) and not is_date(name)
    return is_ticker or is_other_instrument(name)


def _date_position(names: Row, layout: Layout) -> int:
    named = layout.find(names).get("date", ())
    return next((at for at in named if layout.chosen or _is_date_name(names[at], layout)), 0)


def _labels_rows(level: tuple[str, str], position: int, layout: Layout) -> bool:
    """Whether the column holds dates or row numbers. The first may carry the names of the levels."""
    names = [name for name in level if not _is_nameless(name)]
    if position == 0 and all(name_key(name) in _LEVEL_NAMES or _is_date_name(name, layout) for name in names):
        return True
    is_index = any(level) and not names
    return is_index or (len(names) == 1 and _is_date_name(names[0], layout))


def _forward_filled(cells: Row) -> list[str]:
    """A workbook merges the cells of a repeated heading."""
    filled: list[str] = []
    for cell in cells:
        filled.append(cell or (filled[-1] if filled else ""))
    return filled


def _joined_names(names: Row, date: int, others: dict[int, str], layout: Layout) -> Wide | None:
    for pattern in (_FIELD_FIRST, _TICKER_FIRST):
        found = {at: pattern.fullmatch(name) for at, name in others.items()}
        positions = {(name["ticker"], name["field"]): at for at, name in found.items() if name}
        has_closes = not layout.missing([names[date], "date", *(field for _, field in positions)])
        # `PX_OPEN,PX_CLOSE` and `ADJ_OPEN,ADJ_CLOSE` are fields.
        is_prefix = {ticker for ticker, _ in positions} & {"PX", "ADJ", "PREV", "USD", "PRICE"}
        if positions and all(found.values()) and has_closes and not (is_prefix and not layout.missing(names)):
            return Wide(len(names), date, positions)
    return None


def _may_be_closes(date_name: str, names: Row, layout: Layout) -> bool:
    """Whether the names could be those of stocks, rather than the fields of one."""
    keys = set(map(name_key, names))
    # `Date,O,C` is two stocks, while `T,O,C` and `date,o,c` are Polygon's and Alpaca's fields.
    is_lettered = keys <= _LETTERS and (date_name.strip() == "T" or not all(map(str.isupper, names)))
    roles = layout.find([name for name in names if not is_written_as_ticker(name)]).keys()
    return not (is_lettered or any(bar <= keys for bar in _BARS) or roles & {"ticker", "adj_close", "permno"})


def _are_tickers(names: Row) -> bool:
    if all(is_written_as_ticker(name) or is_other_instrument(name) for name in names):
        return bool(names)
    # Without capitals it takes two, and none that is also a word for a field.
    is_shaped = all(TICKER_SHAPE.fullmatch(name.upper()) for name in names)
    return is_shaped and len(names) > 1 and not _FIELD_WORDS & set(map(name_key, names))


def _holds_text(rows: Sequence[Row], position: int) -> bool:
    cells = [row[position] for row in rows if position < len(row) and not is_blank(row[position])]
    return bool(cells) and not any(map(is_number, cells))

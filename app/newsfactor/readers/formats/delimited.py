"""CSV and its relatives, with whichever delimiter makes sense of the header."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from operator import itemgetter

from newsfactor.errors import InputError, TooLargeError
from newsfactor.readers.cells.tickers import is_written_as_ticker
from newsfactor.readers.formats.decoding import Text
from newsfactor.readers.formats.grids import HEADER_WITHIN_ROWS, find_header, grid_table, no_header
from newsfactor.readers.formats.input_files import MEGABYTE
from newsfactor.readers.layouts import Layout
from newsfactor.readers.table import Row, Table

MAX_LINE_CHARACTERS = 16 * MEGABYTE
_BLOCK_CHARACTERS = 1 << 15
_DELIMITERS = ",;\t|"
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)


def read_delimited(text: Text, layout: Layout) -> Table:
    csv.field_size_limit(MAX_LINE_CHARACTERS)
    hint = _EXCEL_HINT.match(text.read(16))
    tops = {delimiter: _top(text, delimiter) for delimiter in (hint[1] if hint else _DELIMITERS)}
    headers = {mark: header for mark, top in tops.items() if (header := find_header(top, layout))}
    may_be_watchlist = not headers and layout.kind == "stocks" and not layout.chosen
    if may_be_watchlist and (tickers := _tickers_on_one_line(tops.get(",", []))):
        rows = [(1, [ticker]) for ticker in tickers]
        return Table(text.source.name, ["ticker"], lambda: iter(rows), layout.find(["ticker"]))
    if not headers:
        widest = max(tops.values(), key=lambda top: min(map(len, top[-3:]), default=0))
        raise no_header(text.source.name, widest, layout)
    delimiter = max(headers, key=lambda mark: (headers[mark].roles, len(headers[mark].names)))
    if len(headers[delimiter].names) == 1 and layout.kind == "news":
        # In a list of headlines a comma is just a comma.
        delimiter = "\t" if "\t" in headers else delimiter
    grid = partial(_grid, text, delimiter)
    return grid_table(
        text.source.name, grid, headers[delimiter], layout, delimiter=delimiter, label=text.source.path.stem
    )


def _tickers_on_one_line(top: list[Row]) -> list[str]:
    """A watchlist such as TradingView's, less the titles of its sections, which begin with `#`."""
    items = [item for item in top[0] if item.strip() and not item.startswith("#")] if len(top) == 1 else []
    return items if len(items) > 1 and all(map(is_written_as_ticker, items)) else []


def bounded_lines(text: Text) -> Iterator[str]:
    return chain.from_iterable(_line_blocks(text))


def _line_blocks(text: Text) -> Iterator[list[str]]:
    """Whole lines, some hundreds at a time. Files that were joined may have a byte-order mark on any of them."""
    number = 0
    with text.open() as stream:
        while block := stream.read(min(_BLOCK_CHARACTERS, MAX_LINE_CHARACTERS)):
            block += stream.readline(MAX_LINE_CHARACTERS)
            lines = io.StringIO(block, newline="\n").readlines()
            number += len(lines)
            if len(lines[-1]) >= MAX_LINE_CHARACTERS:
                limit = f"{MAX_LINE_CHARACTERS:,} characters"
                raise TooLargeError(f"{text.source.name} line {number} is longer than the limit of {limit}")
            yield [line.lstrip("\ufeff") for line in lines] if "\ufeff" in block else lines


def _top(text: Text, delimiter: str) -> list[Row]:
    top: list[Row] = []
    # With the wrong delimiter the quotes make no sense; with the right one the fault is met again later.
    with suppress(_QuoteError):
        for _, row in islice(_grid(text, delimiter), HEADER_WITHIN_ROWS):
            top.append(row)
    return top


class _QuoteError(InputError):
    pass


def _grid(text: Text, delimiter: str) -> Iterator[tuple[int, Row]]:
    """The rows that hold anything, each with the line on which it starts."""
    return chain.from_iterable(_grid_blocks(text, delimiter))


def _grid_blocks(text: Text, delimiter: str) -> Iterator[Iterable[tuple[int, Row]]]:
    blocks, number = _line_blocks(text), 1
    for block in blocks:
        rows = _single_line_rows(block, delimiter)
        if rows is None:
            yield _multiline_rows(chain(block, chain.from_iterable(blocks)), number, text, delimiter)
            return
        if all(rows) and all(map(str.strip, map(itemgetter(0), rows))):
            yield enumerate(rows, number)
        else:
            yield [(line, row) for line, row in enumerate(rows, number) if "".join(row).strip()]
        number += len(block)


def _single_line_rows(lines: list[str], delimiter: str) -> list[list[str]] | None:
    """The usual case, and a quick one: each line is a well-formed row."""
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return None
    return rows if len(rows) == len(lines) else None


def _multiline_rows(
    remaining: Iterable[str], number: int, text: Text, delimiter: str
) -> Iterator[tuple[int, Row]]:
    record: list[str] = []

    def lines() -> Iterator[str]:
        for line in remaining:
            record.append(line)
            yield line

    try:
        for row in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            if len(record) > 1 or (row and row[-1][-1:] == "\n"):
                # A stray quote would swallow the rows after it, so a cell of several lines must be well formed.
                list(csv.reader(record, delimiter=delimiter, skipinitialspace=True, strict=True))
            if row and (row[0].strip() or "".join(row).strip()):
                yield number, row
            number += len(record)
            record.clear()
    except csv.Error as error:
        raise _QuoteError(
            f"{text.source.name} line {number} opens a quote that is not closed properly ({error}); "
            'inside quoted text, write a quote as ""'
        ) from error

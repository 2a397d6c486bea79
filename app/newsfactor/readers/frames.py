"""Reads DataFrames by the rules of files, so that a frame and the file it is saved to give the same."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from newsfactor.errors import InputError
from newsfactor.market.earnings import Report
from newsfactor.market.quotes import Quote
from newsfactor.market.records import PriceSeries, Stock
from newsfactor.news.article import Article
from newsfactor.readers.cells.tickers import is_written_as_ticker
from newsfactor.readers.cells.times import is_date
from newsfactor.readers.earnings import read_earnings
from newsfactor.readers.formats.grids import column_table
from newsfactor.readers.formats.parquet import column_cells, flattened
from newsfactor.readers.layouts import EARNINGS, NEWS, OUTER_DATE, OUTER_TICKER, PRICES, QUOTES, STOCKS
from newsfactor.readers.news.articles import ArticleReader
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.prices.bars import read_prices
from newsfactor.readers.quotes import read_quotes
from newsfactor.readers.stocks import as_spans, merged, read_stocks
from newsfactor.readers.summary import Summary
from newsfactor.readers.table import Layout, Row, Table, cell_text

_ROWS_AT_A_TIME = 10_000

Given = TypeVar("Given")


def read_news_frame(frame: pd.DataFrame, options: ReadOptions, summary: Summary) -> list[Article]:
    """In the frame's order. Copies of one article are all still there."""
    articles = list(ArticleReader(_table(frame, NEWS, options), options, summary))
    summary.require_usable_rows()
    return articles


def read_prices_frame(frame: pd.DataFrame, options: ReadOptions, summary: Summary) -> list[PriceSeries]:
    """A series for each ticker, from a long frame, a frame of closes or yfinance's two levels of columns."""
    series = list(read_prices([_table(frame, PRICES, options)], options, summary))
    summary.require_usable_rows()
    return series


def read_quotes_frame(frame: pd.DataFrame, options: ReadOptions, summary: Summary) -> list[Quote]:
    quotes = list(read_quotes(_table(frame, QUOTES, options), options, summary))
    summary.require_usable_rows()
    return quotes


def read_earnings_frame(frame: pd.DataFrame, options: ReadOptions, summary: Summary) -> list[Report]:
    reports = read_earnings(_table(frame, EARNINGS, options), options, summary)
    summary.require_usable_rows()
    return reports


def read_stocks_frame(frame: pd.DataFrame, options: ReadOptions, summary: Summary) -> list[Stock]:
    """Each ticker once, with the spans of all its rows."""
    table = as_spans(_table(frame, STOCKS, options), options, summary)
    stocks: dict[str, Stock] = {}
    for stock in read_stocks(table, options, summary):
        stocks[stock.ticker] = merged(stocks.get(stock.ticker), stock, table.columns, add_spans=True)
    summary.require_usable_rows()
    return list(stocks.values())


def as_pandas(given: Given) -> Given | pd.DataFrame:
    """A Polars frame, or any other with Arrow's stream interface, as a pandas one. Anything else as it is."""
    if isinstance(given, pd.DataFrame | pd.Series) or not hasattr(given, "__arrow_c_stream__"):
        return given
    rows = pa.chunked_array(given)
    if not pa.types.is_struct(rows.type):
        # One column, such as a Polars series of titles.
        return given
    # An Arrow table made from pandas says which of its columns were the index.
    table = given if isinstance(given, pa.Table) else pa.Table.from_struct_array(rows)
    frame: pd.DataFrame = table.to_pandas(types_mapper=pd.ArrowDtype)
    return frame


def named_columns(frame: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    """All that may play a role: the levels of the index, the columns, and the members of their objects."""
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    named = [(name, pd.Series(level)) for level in levels if (name := _index_name(level))]
    return named + [each for name, column in frame.items() for each in _unnested(str(name), column)]


def _table(frame: pd.DataFrame, layout: Layout, options: ReadOptions) -> Table:
    source = f"the frame of {layout.kind}"
    frame = as_pandas(frame)
    if not isinstance(frame, pd.DataFrame):
        advice = "call its `collect()` first" if hasattr(frame, "collect") else "Polars and Arrow ones do too"
        raise InputError(f"{layout.kind} must be a pandas DataFrame, not {type(frame).__name__} ({advice})")
    named = named_columns(frame)
    names, columns = [name for name, _ in named], [column for _, column in named]

    def rows(positions: Sequence[int]) -> Iterator[tuple[int, Row]]:
        for start in range(0, len(frame), _ROWS_AT_A_TIME):
            cells = [_cells(columns[at].iloc[start : start + _ROWS_AT_A_TIME]) for at in positions]
            yield from enumerate(zip(*cells, strict=True), start)

    return column_table(source, names, rows, layout.choose(options.columns), place="{source}, row {number}")


def _unnested(name: str, column: pd.Series) -> list[tuple[str, pd.Series]]:
    """A column of objects, as in yfinance's news, gives a column for each member, named as in a JSON file."""
    is_arrow = isinstance(column.dtype, pd.ArrowDtype)
    if is_arrow and pa.types.is_struct(column.dtype.pyarrow_dtype):
        table = flattened(pa.table({name: pa.array(column)}))
        return list(table.to_pandas(types_mapper=pd.ArrowDtype).items())
    if column.dtype != object or dict not in map(type, column):
        return [(name, column)]
    objects = [value if isinstance(value, dict) else {} for value in column]
    members = dict.fromkeys(key for each in objects for key in each)
    inner = [
        (f"{name}.{key}", pd.Series([each.get(key) for each in objects], dtype=object)) for key in members
    ]
    return [(name, column), *(each for member in inner for each in _unnested(*member))]


def _index_name(level: pd.Index) -> str:
    """An index with no name may hold dates or tickers, which count only if no column has them."""
    if level.name is not None:
        return str(level.name)
    if level.dtype.kind == "M" or level.inferred_type in ("datetime", "date", "period"):
        return OUTER_DATE
    if level.inferred_type == "string" and len(level):
        return OUTER_DATE if is_date(level[0]) else OUTER_TICKER if is_written_as_ticker(level[0]) else ""
    return ""


def _cells(column: pd.Series) -> list[str]:
    if isinstance(column.dtype, pd.ArrowDtype):
        return column_cells(pa.array(column))
    if column.dtype == np.float32:
        # By way of text, so that a 32-bit 10.1 does not become 10.100000381.
        column = column.astype("str").astype(float)
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if column.dtype.kind == "M":
        # Prices repeat each day for every stock, and writing a time is slow.
        codes, times = pd.factorize(column)
        texts = [*(time.isoformat() for time in times.to_pydatetime()), ""]
        return [texts[code] for code in codes.tolist()]
    values = column.astype(object).where(column.notna(), None).tolist()
    return [cell_text(value.tolist() if isinstance(value, np.ndarray) else value) for value in values]

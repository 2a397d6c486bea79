"""Reads files, or bytes that a vendor sent, as the tables and records of an import."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from newsfactor.market.earnings import Report
from newsfactor.market.quotes import Quote
from newsfactor.market.records import PriceSeries
from newsfactor.messages import Progress
from newsfactor.readers.earnings import read_earnings
from newsfactor.readers.formats.decoding import decode
from newsfactor.readers.formats.detection import read_tables, read_text_table, require_json_or_feed
from newsfactor.readers.formats.input_files import InputFile, find_input_files
from newsfactor.readers.formats.json_tables import Limits, record_table
from newsfactor.readers.layouts import EARNINGS, PRICES, QUOTES, STOCKS
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.prices.bars import read_prices
from newsfactor.readers.quotes import read_quotes
from newsfactor.readers.stocks import as_spans
from newsfactor.readers.summary import Summary
from newsfactor.readers.table import Layout, Table


@contextmanager
def file_tables(
    paths: Sequence[Path],
    layout: Layout,
    options: ReadOptions,
    summary: Summary,
    progress: Progress | None = None,
) -> Iterator[Iterator[Table]]:
    """Each table lasts until the next is asked for. What was unpacked is deleted even if a file is refused."""
    with closing(find_input_files(paths, summary, progress)) as sources:
        tables = (table for source in sources for table in read_tables(source, layout, options, summary))
        yield (as_spans(table, options, summary) for table in tables) if layout is STOCKS else tables


def read_vendor_prices(body: bytes, name: str, now: datetime, summary: Summary) -> list[PriceSeries]:
    """A page of JSON, as a file would be read. Bad rows are set aside, even if all are bad."""
    return list(read_prices([_reply_table(body, name, PRICES, summary)], ReadOptions(now=now), summary))


def read_vendor_quotes(rows: Sequence[NamedTuple], name: str, now: datetime, summary: Summary) -> list[Quote]:
    """Rows of `ticker`, `time` and `price`. Bad rows are set aside, even if all are bad."""
    return list(read_quotes(_row_table(rows, name, QUOTES), ReadOptions(now=now), summary))


def read_vendor_earnings(
    rows: Sequence[NamedTuple], name: str, now: datetime, summary: Summary
) -> list[Report]:
    """Rows of `ticker`, `date` and `when`. Bad rows are set aside, even if all are bad."""
    return read_earnings(_row_table(rows, name, EARNINGS), ReadOptions(now=now), summary)


def _row_table(rows: Sequence[NamedTuple], name: str, layout: Layout) -> Table:
    records = [row._asdict() for row in rows]
    return record_table(name, lambda: enumerate(records, 1), layout, place="{source} record {number}")


def _reply_table(body: bytes, name: str, layout: Layout, summary: Summary) -> Table:
    text = decode(InputFile.of_bytes(name, body), None, summary)
    require_json_or_feed(text)
    return read_text_table(text, layout, Limits())

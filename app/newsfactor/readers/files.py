"""Reads files of any format, and folders and archives of them, as tables."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

from newsfactor.errors import InputError
from newsfactor.messages import Progress
from newsfactor.readers.formats.decoding import decode
from newsfactor.readers.formats.detection import read_text_table
from newsfactor.readers.formats.input_files import InputFile, find_input_files
from newsfactor.readers.formats.json_tables import JsonLimits
from newsfactor.readers.formats.parquet import read_parquet
from newsfactor.readers.formats.workbooks import read_workbook
from newsfactor.readers.layouts import PRICES, Layout
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.summary import Summary
from newsfactor.readers.table import Table

_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old Excel file or one with a password; save it as .xlsx or CSV",
    b"%PDF-": "a PDF; save its content as text or CSV",
    b"\x1f\x8b": "compressed inside an archive or twice over; unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
}
_TAR_MARK, _TAR_MARK_AT = b"ustar", 257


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
        yield (table for source in sources for table in read_tables(source, layout, options, summary))


def read_tables(source: InputFile, layout: Layout, options: ReadOptions, summary: Summary) -> Iterator[Table]:
    for table in _tables(source, layout.choose(options.columns), options, summary):
        yield replace(table, ticker=table.ticker or _partition_ticker(source)).read_with(options, summary)


def _partition_ticker(source: InputFile) -> str:
    partitions = source.partitions
    positions = PRICES.find(list(partitions)).get("ticker")
    return list(partitions.values())[positions[0]] if positions else ""


def _tables(source: InputFile, layout: Layout, options: ReadOptions, summary: Summary) -> Iterator[Table]:
    head = source.head(_TAR_MARK_AT + len(_TAR_MARK))
    for magic, problem in _UNREADABLE.items():
        if head.startswith(magic):
            raise InputError(f"{source.name} is {problem}")
    if head[_TAR_MARK_AT:] == _TAR_MARK:
        raise InputError(f"{source.name} is a tar archive; unpack it first")
    if head.startswith(b"PAR1"):
        yield read_parquet(source, layout)
    elif head.startswith(b"PK\x03\x04"):
        yield from read_workbook(source, layout, summary)
    else:
        yield read_text_table(decode(source, options.encoding, summary), layout, JsonLimits())

"""The one place that recognises a format, by content rather than by name, for files and request bodies alike."""

import re
from collections.abc import Iterator
from dataclasses import replace

from newsfactor.errors import InputError
from newsfactor.readers.formats.decoding import Text, decode
from newsfactor.readers.formats.delimited import read_delimited
from newsfactor.readers.formats.feeds import WEB_PAGE, is_feed, read_feed
from newsfactor.readers.formats.input_files import InputFile
from newsfactor.readers.formats.json_tables import Limits, read_json
from newsfactor.readers.formats.parquet import read_parquet
from newsfactor.readers.formats.prose import is_prose, read_prose
from newsfactor.readers.formats.workbooks import read_workbook
from newsfactor.readers.layouts import PRICES
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.summary import Summary, quote
from newsfactor.readers.table import Layout, Table

_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old Excel file or one with a password; save it as .xlsx or CSV",
    b"%PDF-": "a PDF; save its content as text or CSV",
    b"\x1f\x8b": "compressed inside an archive or twice over; unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
}
_JSON = re.compile(
    r'\{\s*["}]|\[\s*(?:[\[{"\]]|\Z|(?:-?[\d.]+|null|true|false)\s*[,\]]\s*(?![^\W\d]))|\{\s*\Z'
)
_START_CHARACTERS = 16_384


def read_tables(source: InputFile, layout: Layout, options: ReadOptions, summary: Summary) -> Iterator[Table]:
    for table in _tables(source, layout.choose(options.columns), options, summary):
        yield replace(table, ticker=table.ticker or _partition_ticker(source))


def _partition_ticker(source: InputFile) -> str:
    partitions = source.partitions
    positions = PRICES.find(list(partitions)).get("ticker")
    return list(partitions.values())[positions[0]] if positions else ""


def _tables(source: InputFile, layout: Layout, options: ReadOptions, summary: Summary) -> Iterator[Table]:
    head = source.head(262)
    for magic, problem in _UNREADABLE.items():
        if head.startswith(magic):
            raise InputError(f"{source.name} is {problem}")
    if head[257:] == b"ustar":
        raise InputError(f"{source.name} is a tar archive; unpack it first")
    if head.startswith(b"PAR1"):
        yield read_parquet(source, layout)
    elif head.startswith(b"PK\x03\x04"):
        yield from read_workbook(source, layout, summary)
    else:
        yield read_text_table(decode(source, options.encoding, summary), layout, Limits())


def is_json(text: Text) -> bool:
    start = _start(text)
    is_named_json = text.source.path.suffix.lower() in (".json", ".jsonl", ".ndjson")
    return bool(_JSON.match(start)) or (is_named_json and start.startswith(("{", "[", "/", "#", "`")))


def is_xml(text: Text) -> bool:
    return not is_json(text) and is_feed(_start(text))


def require_json_or_feed(text: Text) -> None:
    """In a file, plain text or a web page may be an article. From a vendor it is an error page."""
    if not is_json(text) and not is_xml(text):
        raise InputError(f"{text.source.name} sent neither JSON nor a feed: {quote(text.read(200).strip())}")


def _start(text: Text) -> str:
    return text.read(_START_CHARACTERS).lstrip()


def read_text_table(text: Text, layout: Layout, limits: Limits) -> Table:
    if is_json(text):
        return read_json(text, layout, limits)
    if layout.kind == "news" and is_xml(text):
        return read_feed(text, layout)
    if layout.kind == "news" and is_prose(text, layout):
        return read_prose(text, layout)
    if WEB_PAGE.match(_start(text)):
        raise InputError(f"{text.source.name} is a web page, not {layout.kind}; the download may have failed")
    return read_delimited(text, layout)

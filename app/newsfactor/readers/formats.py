"""The one place that recognises a format, by content rather than by name, for files and request bodies alike."""

import re
from collections.abc import Iterator

from newsfactor.errors import InputError
from newsfactor.readers.binary import read_parquet, read_workbook
from newsfactor.readers.decoding import Text, decode
from newsfactor.readers.delimited import read_delimited
from newsfactor.readers.feeds import read_feed
from newsfactor.readers.input_files import InputFile
from newsfactor.readers.json_records import MAX_DEPTH, read_json
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.prose import is_prose, read_prose
from newsfactor.readers.summary import Summary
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
_FEED = re.compile(r"<(?:\?xml|rss|feed|rdf:RDF|!DOCTYPE (?!html))", re.IGNORECASE)
_PAGE = re.compile(r"<(?:!doctype html|html)", re.IGNORECASE)


def read_tables(source: InputFile, layout: Layout, options: ReadOptions, summary: Summary) -> Iterator[Table]:
    layout = layout.choose(options.columns)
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
        yield read_text_table(decode(source, options.encoding, summary), layout)


def read_text_table(text: Text, layout: Layout, max_depth: int = MAX_DEPTH) -> Table:
    start = text.read(4096).lstrip()
    is_named_json = text.source.path.suffix.lower() in (".json", ".jsonl", ".ndjson")
    if _JSON.match(start) or (is_named_json and start.startswith(("{", "[", "/", "#", "`"))):
        return read_json(text, layout, max_depth)
    if layout.kind == "news" and _FEED.match(start) and not _PAGE.search(start[:300]):
        return read_feed(text, layout)
    if layout.kind == "news" and is_prose(text, layout):
        return read_prose(text, layout)
    if _PAGE.match(start):
        raise InputError(f"{text.source.name} is a web page, not {layout.kind}; the download may have failed")
    return read_delimited(text, layout)

"""The one place that recognises a text's format, by content rather than by name, for files and request bodies alike."""

import re

from newsfactor.errors import InputError, TooLargeError
from newsfactor.readers.formats.decoding import Text
from newsfactor.readers.formats.delimited import MAX_LINE_CHARACTERS, read_delimited
from newsfactor.readers.formats.feeds import WEB_PAGE, is_feed, read_feed
from newsfactor.readers.formats.input_files import TEXT_SUFFIXES
from newsfactor.readers.formats.json_tables import JsonLimits, read_json, record_table
from newsfactor.readers.layouts import Layout
from newsfactor.readers.summary import quote
from newsfactor.readers.table import WHOLE_TEXT, Table

_JSON = re.compile(
    r'\{\s*["}]|\[\s*(?:[\[{"\]]|\Z|(?:-?[\d.]+|null|true|false)\s*[,\]]\s*(?![^\W\d]))|\{\s*\Z'
)
_START_CHARACTERS = 16_384

_FIELD = re.compile(
    r"^(title|headline|published|date|time|url):[ \t]*(\S.*)\n?", re.IGNORECASE | re.MULTILINE
)
_HEADER_LINES = 8
_STAMP = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_/]?(0[1-9]|1[0-2])[-_/]?([0-3]\d)"
    r"(?:T([0-2]\d)[-:.]?([0-5]\d)(?:[-:.]?([0-5]\d))?(Z|[+-]\d\d:?\d\d)?)?(?!\d)"
)


def read_text_table(text: Text, layout: Layout, limits: JsonLimits) -> Table:
    if is_json(text):
        return read_json(text, layout, limits)
    if layout.kind == "news" and is_xml(text):
        return read_feed(text, layout)
    if layout.kind == "news" and _is_prose(text, layout):
        return _read_prose(text, layout)
    if WEB_PAGE.match(_start(text)):
        raise InputError(f"{text.source.name} is a web page, not {layout.kind}; the download may have failed")
    return read_delimited(text, layout)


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


def _is_prose(text: Text, layout: Layout) -> bool:
    """A text file is a table only if a line near its top names two columns."""
    if layout.chosen or text.source.path.suffix.lower() not in {*TEXT_SUFFIXES, ""}:
        return False
    lines = text.read(8192).splitlines()[:10]
    rows = (re.split(r"[,;\t|]", line) for line in lines)
    return bool(lines) and not any(len(layout.find(row)) > 1 and not layout.missing(row) for row in rows)


def _read_prose(text: Text, layout: Layout) -> Table:
    source = text.source
    if source.size > MAX_LINE_CHARACTERS:
        raise TooLargeError(f"{source.name} has no header, and is over the limit of 16 MB for one article")
    lines = text.read().strip().splitlines(keepends=True)
    top, rest = "".join(lines[:_HEADER_LINES]), "".join(lines[_HEADER_LINES:])
    record = {name.lower(): value for name, value in _FIELD.findall(top)}
    body = (_FIELD.sub("", top) + rest).strip().removeprefix("# ")
    record["text" if record.keys() & {"title", "headline"} else WHOLE_TEXT] = body
    # The last four parts allow for year/month/day/name, and keep a dated folder further up out of it.
    stamps = _STAMP.findall("/".join(source.path.parts[-4:]))
    if stamps and not record.keys() & {"published", "date"}:
        year, month, day, hour, minute, second, zone = stamps[-1]
        clock = f"T{hour}:{minute}:{second or '00'}{zone}" if hour else ""
        record["published"] = f"{year}-{month}-{day}{clock}"
    return record_table(source.name, lambda: enumerate([record]), layout, place="{source}")

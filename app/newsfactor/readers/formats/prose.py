"""A text file as one article: its first line is the title, and its time is in a header line or in its path."""

import re

from newsfactor.errors import TooLargeError
from newsfactor.readers.formats.decoding import Text
from newsfactor.readers.formats.delimited import MAX_LINE_CHARACTERS
from newsfactor.readers.formats.input_files import TEXT_SUFFIXES
from newsfactor.readers.formats.json_tables import record_table
from newsfactor.readers.table import WHOLE_TEXT, Layout, Table

_FIELD = re.compile(
    r"^(title|headline|published|date|time|url):[ \t]*(\S.*)\n?", re.IGNORECASE | re.MULTILINE
)
_HEADER_LINES = 8
_STAMP = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_/]?(0[1-9]|1[0-2])[-_/]?([0-3]\d)"
    r"(?:T([0-2]\d)[-:.]?([0-5]\d)(?:[-:.]?([0-5]\d))?(Z|[+-]\d\d:?\d\d)?)?(?!\d)"
)


def is_prose(text: Text, layout: Layout) -> bool:
    """A text file is a table only if a line near its top names two columns."""
    if layout.chosen or text.source.path.suffix.lower() not in {*TEXT_SUFFIXES, ""}:
        return False
    lines = text.read(8192).splitlines()[:10]
    rows = (re.split(r"[,;\t|]", line) for line in lines)
    return bool(lines) and not any(len(layout.find(row)) > 1 and not layout.missing(row) for row in rows)


def read_prose(text: Text, layout: Layout) -> Table:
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
        record["published"] = f"{year}-{month}-{day}" + (
            f"T{hour}:{minute}:{second or '00'}{zone}" if hour else ""
        )
    return record_table(source.name, lambda: enumerate([record]), layout, place="{source}")

"""RSS and Atom feeds."""

import re
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import XMLParser

from newsfactor.errors import InputError, TooLargeError
from newsfactor.readers.decoding import Text
from newsfactor.readers.input_files import MEGABYTE
from newsfactor.readers.json_records import Record, record_table
from newsfactor.readers.table import Layout, Table

MAX_XML_BYTES = 64 * MEGABYTE
MAX_XML_DEPTH = 100

# Feeds are often not well formed: a bare ampersand, an entity that only HTML knows, a control character.
_LOOSE_AMPERSAND = re.compile(
    r"<!\[CDATA\[.*?(?:\]\]>|\Z)|&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[0-9a-fA-F]+);)", re.S
)
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MEDIA = ("{http://search.yahoo.com/mrss", "{http://www.itunes.com/")


class _ShallowBuilder(TreeBuilder):
    def __init__(self, source: str) -> None:
        super().__init__()
        self._source, self._depth = source, 0

    def start(self, tag: str, attributes: dict[str, str], /) -> Element:
        self._depth += 1
        if self._depth > MAX_XML_DEPTH:
            raise TooLargeError(f"{self._source} is nested deeper than the limit of {MAX_XML_DEPTH} levels")
        return super().start(tag, attributes)

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(tag)


def read_feed(text: Text, layout: Layout) -> Table:
    name = text.source.name
    if text.source.size > MAX_XML_BYTES:
        raise TooLargeError(f"{name} is over the limit of {MAX_XML_BYTES // MEGABYTE} MB for XML")
    markup = _FORBIDDEN.sub(" ", text.read().lstrip())
    parser = XMLParser(target=_ShallowBuilder(name), encoding="utf-8")
    try:
        parser.feed(_LOOSE_AMPERSAND.sub(lambda found: "&amp;" if found[0] == "&" else found[0], markup))
        root = parser.close()
    except DefusedXmlException as error:
        raise InputError(f"{name} declares XML entities, which are refused") from error
    except ParseError as error:
        raise InputError(f"{name} is not well-formed XML: {error}") from error
    if _name(root) not in ("rss", "feed", "RDF"):
        raise InputError(f"{name} is XML, but neither RSS nor Atom: its root is <{_name(root)}>")
    records = [_record(element) for element in root.iter() if _name(element) in ("item", "entry")]
    return record_table(name, lambda: enumerate(records, 1), layout, place="{source} item {number}")


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _record(item: Element) -> Record:
    record: Record = {}
    for child in item:
        if child.tag.startswith(_MEDIA) or child.get("rel", "alternate") != "alternate":
            continue
        if value := child.get("href") or _inner_markup(child):
            record.setdefault(_name(child), value)
    return record


def _inner_markup(element: Element) -> str:
    """Atom may hold its content as XHTML elements, whose tags still mark where words end."""
    parts = (
        f"<{_name(child)}>{_inner_markup(child)}</{_name(child)}>{child.tail or ''}" for child in element
    )
    return (element.text or "") + "".join(parts)

"""RSS and Atom feeds, by way of feedparser, which has no limits of its own and so is given only checked bytes."""

import io
import re
import sys
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from newsfactor.errors import InputError, TooLargeError
from newsfactor.readers.formats.decoding import Text
from newsfactor.readers.formats.input_files import MEGABYTE, InputFile
from newsfactor.readers.formats.json_tables import Record, record_table
from newsfactor.readers.layouts import Layout
from newsfactor.readers.table import Table

MAX_XML_BYTES = 64 * MEGABYTE
MAX_XML_DEPTH = 100
MAX_XML_ELEMENTS = 500_000
# feedparser compares each of an item's categories with all the others.
MAX_ITEM_ELEMENTS = 2_000

_ROOT = re.compile(r"<((?:atom:)?feed|rss|rdf:RDF)(?=[\s>/])", re.IGNORECASE)
_PROLOGUE = re.compile(r"^\s*<(?:\?xml|rss|feed|rdf:RDF|!DOCTYPE (?!html))", re.IGNORECASE | re.MULTILINE)
WEB_PAGE = re.compile(r"<(?:!doctype html|html)", re.IGNORECASE)
# Comments and CDATA are matched only so that what they hold is passed over.
_MARKUP = re.compile(
    r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:\]\]>|\Z)|<(?P<entity>!ENTITY)"
    r"|<(?P<end>/?)(?P<name>[^\W\d][\w:.-]*+)(?P<rest>[^<>]*+)",
    re.DOTALL,
)
# These would make feedparser fall back on its loose parser, which drops what looks like a tag in a headline.
_LOOSE_AMPERSAND = re.compile(
    r"<!\[CDATA\[.*?(?:\]\]>|\Z)|&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[0-9a-fA-F]+);)", re.DOTALL
)
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ITEMS = ("item", "entry", "atom:entry")
_FEED_END = re.compile(r"</(?:channel|rss|rdf:RDF|(?:atom:)?feed)\s*>", re.IGNORECASE)
_CHARACTER_REFERENCE = re.compile(r"&#(?:(\d+)|[xX]([0-9a-fA-F]+));")
_TICKER_ELEMENT = re.compile(
    r"<!\[CDATA\[.*?(?:\]\]>|\Z)"
    r"|<(?P<name>[\w:.-]{0,60}(?:symbol|ticker)s?)(?:\s[^<>]*+)?>"
    r"(?P<tags>[^<]*+|\s*+<!\[CDATA\[[^<\]]*+\]\]>\s*+)</(?P=name)>",
    re.DOTALL | re.IGNORECASE,
)
_TICKER_SCHEME = re.compile(r"stock|symbol|ticker", re.IGNORECASE)


def is_feed(start: str) -> bool:
    """Whether text that starts so is XML, or a feed behind a comment or a server's warning."""
    root = _ROOT.search(start)
    if root and (start.startswith("<") or _PROLOGUE.search(start)):
        return True
    return bool(_PROLOGUE.match(start)) and not WEB_PAGE.search(start[:300])


def read_feed(text: Text, layout: Layout) -> Table:
    records = feed_records(text)
    return record_table(
        text.source.name, lambda: enumerate(records, 1), layout, place="{source} item {number}"
    )


def feed_records(text: Text, max_items: int = MAX_XML_ELEMENTS) -> list[Record]:
    name = text.source.name
    if text.source.size > MAX_XML_BYTES:
        raise TooLargeError(f"{name} is over the limit of {MAX_XML_BYTES // MEGABYTE} MB for XML")
    feeds = _feeds(text.read(), name)
    if sum(items for _, items in feeds) > max_items:
        raise TooLargeError(f"{name} is over the limit of {max_items:,} articles")
    return [record for markup, items in feeds for record in _parse(markup, items, name)]


def single_item_feeds(text: Text) -> Iterator[Text]:
    """The feed again for each of its items, with that item alone, so that a damaged one can be left out."""
    markup = text.read()
    starts = [tag.start() for tag in _MARKUP.finditer(markup) if _is_item(tag) and not tag["end"]]
    closings = list(_FEED_END.finditer(markup, starts[-1])) if starts else []
    if not closings or len(starts) * starts[0] > MAX_XML_BYTES:
        return
    end = closings[0].start()
    for start, stop in pairwise([*starts, end]):
        feed = markup[: starts[0]] + markup[start:stop] + "".join(closing[0] for closing in closings)
        yield Text(InputFile.of_bytes(text.source.name, feed.encode(errors="ignore")), "utf-8")


def _is_item(tag: re.Match[str]) -> bool:
    return (tag["name"] or "").lower() in _ITEMS


def _feeds(markup: str, source: str) -> list[tuple[str, int]]:
    """Each feed without the junk around it, and its number of items. Nothing is parsed until all is checked."""
    if markup.count("<") > 4 * MAX_XML_ELEMENTS:
        raise _too_many_elements(source)
    feeds, first_name = [], ""
    opened: list[str] = []
    start = elements = items = since_item = 0
    for tag in _MARKUP.finditer(markup):
        if tag["entity"]:
            raise InputError(f"{source} declares XML entities, which are refused")
        name = (tag["name"] or "").lower()
        first_name = first_name or name
        if not name or not (opened or _ROOT.match(tag[0] + ">")):
            continue
        if tag["end"]:
            if _close(opened, name, source) and not opened:
                feeds.append((markup[start : tag.end()] + ">", items))
            continue
        if not opened:
            start, items = tag.start(), 0
        elements, items = elements + 1, items + (name in _ITEMS)
        since_item = 0 if name in _ITEMS else since_item + 1
        if not tag["rest"].endswith("/"):
            opened.append(name)
        elif not opened:
            feeds.append((tag[0] + ">", 0))
        _require_within_limits(source, len(opened), elements, since_item)
    if opened:
        raise InputError(f"{source} is cut short: its <{opened[0]}> never ends")
    if not feeds:
        raise InputError(f"{source} is XML, but neither RSS nor Atom: its root is <{first_name[:40]}>")
    return feeds


def _close(opened: list[str], name: str, source: str) -> bool:
    """HTML inside a feed may leave tags open, but an item that never ends has lost something."""
    if name not in opened:
        return False
    while (innermost := opened.pop()) != name:
        if innermost in _ITEMS:
            raise InputError(f"{source} is not well-formed XML: an <{innermost}> never ends")
    return True


def _require_within_limits(source: str, depth: int, elements: int, in_item: int) -> None:
    if depth > MAX_XML_DEPTH:
        raise TooLargeError(f"{source} is nested deeper than the limit of {MAX_XML_DEPTH} levels")
    if elements > MAX_XML_ELEMENTS:
        raise _too_many_elements(source)
    if in_item > MAX_ITEM_ELEMENTS:
        raise TooLargeError(f"{source} has an item over the limit of {MAX_ITEM_ELEMENTS:,} XML elements")


def _too_many_elements(source: str) -> TooLargeError:
    return TooLargeError(f"{source} is over the limit of {MAX_XML_ELEMENTS:,} XML elements")


def _parse(markup: str, items: int, source: str) -> list[Record]:
    import feedparser

    markup = _LOOSE_AMPERSAND.sub(lambda found: "&amp;" if found[0] == "&" else found[0], markup)
    markup = _CHARACTER_REFERENCE.sub(_allowed_reference, markup)
    # Of an element that it does not know, feedparser keeps only the last, but it keeps every category.
    markup = _TICKER_ELEMENT.sub(_as_category, markup)
    # A stream, because feedparser fetches a string that is an address, and opens bytes that are a file's name.
    stream = io.BytesIO(_FORBIDDEN.sub(" ", markup).encode())
    try:
        feed = feedparser.parse(stream, sanitize_html=False, resolve_relative_uris=False)
    # It lets errors of many types out of a damaged feed.
    except Exception as error:
        raise InputError(f"{source} cannot be read as a feed: {error!r}") from error
    if len(feed.entries) < items:
        raise InputError(f"{source} is not well-formed XML: {len(feed.entries)} of {items} items can be read")
    return [_record(dict(entry), feed.feed.get("title", "")) for entry in feed.entries]


def _as_category(element: re.Match[str]) -> str:
    return f'<category domain="ticker">{element["tags"]}</category>' if element["name"] else element[0]


def _allowed_reference(reference: re.Match[str]) -> str:
    """XML forbids some characters even by number, such as half of an emoji."""
    code = int(reference[1][:20]) if reference[1] else int(reference[2], 16)
    return " " if code > sys.maxunicode or _FORBIDDEN.match(chr(code)) else reference[0]


def _record(entry: dict[str, Any], feed_title: str) -> Record:
    """Times are passed on as they are written, since feedparser takes one with no zone for UTC."""
    tags = [
        tag.get("term") for tag in entry.get("tags", ()) if _TICKER_SCHEME.search(tag.get("scheme") or "")
    ]
    source = entry.get("source")
    # A permanent id stands in for a missing link, but only one that is an address may match other articles.
    link = entry.get("link", "")
    return {
        "title": entry.get("title"),
        "summary": entry.get("summary"),
        "text": next((part.get("value") for part in entry.get("content", ())), None),
        "url": link if "/" in link or not entry.get("guidislink") else "",
        "published": entry.get("published") or entry.get("created"),
        "updated": entry.get("updated"),
        "tickers": tags,
        "publisher": (source.get("title") if isinstance(source, dict) else None) or feed_title,
    }

"""Reads what a pull fetched, as a file would be read.

Nobody can mend a reply and try again, so no one row may fail it: bad rows are set aside, even if all are bad.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

import orjson

from newsfactor.errors import InputError
from newsfactor.market.earnings import EarningsReport
from newsfactor.market.quotes import Quote
from newsfactor.market.records import PriceSeries
from newsfactor.news.article import Article
from newsfactor.readers.articles import ArticleReader, Place
from newsfactor.readers.cells.row_times import gives_exact_times, has_only_midnights
from newsfactor.readers.earnings import read_earnings
from newsfactor.readers.formats.decoding import Text, decode, decode_leniently
from newsfactor.readers.formats.detection import is_json, read_text_table, require_json_or_feed
from newsfactor.readers.formats.feeds import feed_records, single_item_feeds
from newsfactor.readers.formats.input_files import InputFile
from newsfactor.readers.formats.json_tables import JsonLimits, Record, find_records, parse_json, record_table
from newsfactor.readers.layouts import EARNINGS, NEWS, PRICES, QUOTES, Layout
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.prices.bars import read_prices
from newsfactor.readers.quotes import read_quotes
from newsfactor.readers.summary import Summary, UnusableError
from newsfactor.readers.table import Row, Table

# Far deeper than a file may be, so that one odd story does not pass the limit, and safe for the parsers.
_LIMITS = JsonLimits(depth=200)
_STORY_LISTS = ("news", "results", "items", "articles")
# A remark in brackets that names an option. Those are the options of `import`, and a pull has none of them.
_IMPORT_ADVICE = re.compile(r" \([^()]*‹[^()]*\)")
_PULL_ADVICE = {
    "assumed_zone": "; compare one with its page, and if it is wrong take the source out of newsfactor.toml",
}


def read_vendor_news(body: bytes, name: str, now: datetime, summary: Summary) -> list[Article]:
    """Unlike a file, a source that gives times is believed at midnight too."""
    page = Summary()
    text = decode_leniently(InputFile.of_bytes(name, body))
    require_json_or_feed(text)
    if is_json(text):
        records, place = _json_records(text), "{source} record {number}"
    else:
        records, place = _feed_records(text, page), "{source} item {number}"
    try:
        table = record_table(name, lambda: enumerate(records, 1), NEWS, place=place)
    except InputError as error:
        raise InputError(f"{name} sent no stories with a title or a text; check its url") from error
    options = ReadOptions(exact_midnight=not _gives_only_dates(table), now=now)
    articles = list(_ReplyReader(table.read_with(options, page)))
    summary.include(page, _for_a_pull)
    return articles


def read_vendor_prices(
    bars: Sequence[NamedTuple], name: str, now: datetime, summary: Summary
) -> list[PriceSeries]:
    """Rows of `ticker`, `date`, `open` and `close`."""
    page = InputFile.of_bytes(name, orjson.dumps([bar._asdict() for bar in bars]))
    table = read_text_table(decode(page, None, summary), PRICES, JsonLimits())
    return list(read_prices([table.read_with(ReadOptions(now=now), summary)]))


def read_vendor_quotes(rows: Sequence[NamedTuple], name: str, now: datetime, summary: Summary) -> list[Quote]:
    """Rows of `ticker`, `time` and `price`."""
    return list(read_quotes([_row_table(rows, name, QUOTES).read_with(ReadOptions(now=now), summary)]))


def read_vendor_earnings(
    rows: Sequence[NamedTuple], name: str, now: datetime, summary: Summary
) -> list[EarningsReport]:
    """Rows of `ticker`, `date` and `when`."""
    return list(read_earnings([_row_table(rows, name, EARNINGS).read_with(ReadOptions(now=now), summary)]))


def _row_table(rows: Sequence[NamedTuple], name: str, layout: Layout) -> Table:
    records = [row._asdict() for row in rows]
    return record_table(name, lambda: enumerate(records, 1), layout, place="{source} record {number}")


class _ReplyReader(ArticleReader):
    """Sets a story aside for an ambiguous date, where an import would stop and ask for an option."""

    def article(self, row: Row, number: int, place: Place | None = None) -> Article:
        try:
            return super().article(row, number, place)
        except InputError:
            raise UnusableError("a date that is ambiguous", self.table.cell("published", row)) from None


def _for_a_pull(code: str, message: str) -> str:
    return _IMPORT_ADVICE.sub("", message) + _PULL_ADVICE.get(code, "")


def _json_records(text: Text) -> list[Record]:
    document = parse_json(text.read(), text.source.name, _LIMITS)
    members = document if isinstance(document, dict) else {}
    stories = next((members[key] for key in _STORY_LISTS if isinstance(members.get(key), list)), None)
    if stories is None:
        return find_records(document, NEWS, text.source.name)
    # What is no object, or has no words, becomes a story without a title, and is set aside as that.
    return [{"title": None} | story if isinstance(story, dict) else {"title": None} for story in stories]


def _feed_records(text: Text, summary: Summary) -> list[Record]:
    try:
        return feed_records(text)
    except InputError:
        if records := list(_sound_items(text, summary)):
            return records
        raise


def _sound_items(text: Text, summary: Summary) -> Iterator[Record]:
    for number, feed in enumerate(single_item_feeds(text), 1):
        try:
            yield from feed_records(feed)
        except InputError:
            summary.read += 1
            summary.skip("not well-formed XML", f"{text.source.name} item {number}")


def _gives_only_dates(table: Table) -> bool:
    """Some feeds write each date as its midnight. A single story says too little to tell."""
    return not gives_exact_times(table) and has_only_midnights(table, "published", 2)

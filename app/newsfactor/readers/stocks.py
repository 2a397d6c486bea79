"""Reads the list of stocks."""

import re
import unicodedata
from collections.abc import Iterator

from newsfactor.errors import InputError
from newsfactor.market.records import Stock
from newsfactor.market.tickers import normalise_ticker
from newsfactor.news.text import plain_title, visible
from newsfactor.option_names import option
from newsfactor.readers.cells import unguard
from newsfactor.readers.summary import Summary
from newsfactor.readers.table import Table

ALIAS_SEPARATOR = "|"
_ALIAS_SEPARATORS = re.compile(r"[|;\n]")
_VENDOR_MARKS = re.compile(r"^\$|^(?:NYSE|NASDAQ|AMEX): ?|\.US$| US(?: EQUITY)?$", re.IGNORECASE)
# A line under the table must not become a stock; after a space a ticker has only a short class, as in `BRK B`.
_FOOTER = re.compile(r"(?:Grand )?Totals?|N/A|\S{7,} .*|.* \S{4,}.*")


def read_ticker(cell: str) -> str | None:
    """Without a vendor's mark for the exchange, as in `AAPL.US`. None for what is not a ticker."""
    text = unicodedata.normalize("NFKC", visible(cell.strip()[:100])).strip().strip("'\"=.")
    text = _VENDOR_MARKS.sub("", text)
    if _FOOTER.fullmatch(text):
        return None
    try:
        return normalise_ticker(text)
    except InputError:
        return None


def read_stocks(table: Table, summary: Summary) -> Iterator[Stock]:
    ticker_of, name_of, sector_of, aliases_of = map(table.getter, ("ticker", "name", "sector", "aliases"))
    if table.columns and not table.columns.keys() & {"name", "aliases"}:
        summary.note(
            "no_names", f"no names to find in the news ({option('column', 'name=NAME')})", table.source
        )
    for number, row in table.counted_rows(summary):
        ticker = read_ticker(ticker_of(row))
        if ticker is None:
            summary.skip("no valid ticker", table.where(number), ticker_of(row))
            continue
        name, sector = (plain_title(unguard(cell(row))) for cell in (name_of, sector_of))
        # Entities end in a semicolon, so they are resolved before the list is split.
        lines = "\n".join(map(plain_title, unguard(aliases_of(row)).splitlines()))
        aliases = filter(None, map(str.strip, _ALIAS_SEPARATORS.split(lines)))
        yield Stock(ticker, name, sector, tuple(dict.fromkeys(aliases)))

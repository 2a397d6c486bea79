"""Finds the stock of each row of prices: from a column, a PERMNO, an option or the file's name."""

import re
from datetime import date
from functools import cache, cached_property

from newsfactor.errors import InputError
from newsfactor.option_names import option
from newsfactor.readers.cells.tickers import COMMON_WORD, read_ticker
from newsfactor.readers.prices.permnos import Listing, Permnos
from newsfactor.readers.summary import Summary, quote
from newsfactor.readers.table import Row, Table

_SHAPE = r"\^?[A-Z]{1,5}(?:[._-][A-Z])?"
_FILE_NAME = re.compile(
    rf"(?:table_|daily_(?:adjusted_)?|Download Data - \w+_)?({_SHAPE})"
    r"(?:[._]us(?:_d)?|[ _-](?:daily|prices|data|history|historical data))?(?: \(\d+\))?",
    re.IGNORECASE,
)
# The prefix of a PERMNO that stands in for a ticker until all files are read.
PERMNO_PREFIX = "#"


class Securities:
    def __init__(self, table: Table, chosen: str | None, permnos: Permnos, summary: Summary) -> None:
        self._table, self._chosen, self._permnos, self._summary = table, chosen, permnos, summary
        role = "ticker"
        if role not in table.columns and "trading_symbol" in table.columns:
            role = "trading_symbol"
        elif role not in table.columns and not chosen and _names_are_tickers(table):
            role = "name"
        self._has_column = role in table.columns
        self._ticker, self._permno, self._class, self._symbol = map(
            table.getter, (role, "permno", "share_class", "trading_symbol")
        )
        self._read_ticker = cache(read_ticker)

    def identify(self, row: Row, number: int, day: date) -> str | None:
        """A key for the row's stock, or None if the row is set aside."""
        cell = self._ticker(row)
        ticker = self._read_ticker(cell)
        if permno := self._permno(row).strip().removesuffix(".0"):
            if ticker:
                symbol = self._read_ticker(self._symbol(row)) or ""
                self._permnos.observe(permno, day, Listing(ticker, self._class(row).strip(), symbol))
            return PERMNO_PREFIX + permno
        if ticker:
            return ticker
        if not self._has_column or (self._chosen and not cell.strip()):
            return self.only_ticker
        self._summary.skip("no valid ticker", self._table.where(number), cell)
        return None

    def note_unused_option(self, tickers: set[str]) -> None:
        if self._chosen and self._has_column and tickers and read_ticker(self._chosen) not in tickers:
            self._summary.note(
                "ticker_ignored", f"{option('ticker')} was not used, as a column names it", self._table.source
            )

    @cached_property
    def only_ticker(self) -> str:
        if self._chosen:
            ticker = read_ticker(self._chosen)
            if ticker is None:
                raise InputError(f"{quote(self._chosen)} is not a ticker", field="ticker")
            return ticker
        if ticker := read_ticker(self._table.ticker):
            return ticker
        named = _FILE_NAME.fullmatch(self._table.label)
        is_word = named and not named[1].isupper() and COMMON_WORD.fullmatch(named[1].lower())
        if named and not is_word and (ticker := read_ticker(named[1])):
            self._summary.note("ticker_from_name", "tickers taken from file or sheet names", ticker)
            return ticker
        raise InputError(
            f"{self._table.source} names no ticker; give one with {option('ticker')}, or its column with "
            f"{option('column', 'ticker=NAME')}",
            field="ticker",
        )


def _names_are_tickers(table: Table) -> bool:
    """Some much-copied data sets call their ticker column `Name`."""
    return "name" in table.columns and all(
        re.fullmatch(_SHAPE, cell.strip()) for _, cell in table.values("name")
    )

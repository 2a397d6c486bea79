"""Finds the stock of each row of prices: from a column, an option, the file's name, or a PERMNO (CRSP's id)."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache, cached_property
from typing import NamedTuple, Protocol

from newsfactor.errors import InputError
from newsfactor.market.records import Permno
from newsfactor.messages import option
from newsfactor.readers.cells.tickers import COMMON_WORD, read_ticker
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


class Listing(NamedTuple):
    ticker: str
    share_class: str
    # The exchange's trading symbol, which may end in the share class.
    symbol: str


class PermnoMemory(Protocol):
    """Carries the numbers from one import to the next."""

    def recall(self) -> Sequence[Permno]: ...

    def keep(self, permnos: Sequence[Permno], moves: Mapping[Permno, str]) -> None:
        """`moves` gives the new ticker of each recalled one whose ticker has changed."""


class Permnos:
    """Shared by all the files of an import, since a company may change its ticker between two of them."""

    def __init__(self) -> None:
        self._latest: dict[str, tuple[date, Listing]] = {}
        self._since: dict[tuple[str, str], date] = {}

    def observe(self, permno: str, day: date, listing: Listing) -> None:
        if permno not in self._latest or day > self._latest[permno][0]:
            self._latest[permno] = (day, listing)
        key = (permno, listing.ticker)
        self._since[key] = min(day, self._since.get(key, day))

    def recall(self, permnos: Sequence[Permno]) -> None:
        for each in permnos:
            for day in (each.since, each.day):
                self.observe(each.number, day, Listing(each.listed_as, each.share_class, each.symbol))

    def record(self, permno: str, ticker: str, last_priced: date) -> Permno:
        listing = self._latest[permno][1]
        return Permno(ticker, last_priced, permno, self._since[permno, listing.ticker], *listing)

    def has_ticker(self, permno: str) -> bool:
        return permno in self._latest

    def tickers(self, permnos: set[str], taken: set[str], summary: Summary) -> dict[str, str]:
        """A company that changed its ticker goes by the last, and a ticker used twice by its last holder."""
        holders: dict[str, list[str]] = {}
        for permno, (_, listing) in self._latest.items():
            holders.setdefault(listing.ticker, []).append(permno)
        last_days = {permno: day.toordinal() for permno, (day, _) in self._latest.items()}
        tickers, taken = {}, set(taken)
        for permno in sorted(permnos, key=lambda permno: (-last_days.get(permno, 0), permno)):
            ticker = self._own_ticker(permno, holders) if self.has_ticker(permno) else None
            if ticker is None or ticker in taken:
                ticker = read_ticker(f"{ticker or 'PERMNO'}-{permno}")
                if ticker is None:
                    raise InputError(f"{quote(permno)} is not a PERMNO")
                summary.note("shared_ticker", "named by PERMNO, having no ticker of their own", ticker)
            tickers[permno] = ticker
            taken.add(ticker)
        return tickers

    def _own_ticker(self, permno: str, holders: dict[str, list[str]]) -> str | None:
        ticker, share_class, symbol = self._latest[permno][1]
        with_class = read_ticker(f"{ticker}-{share_class}") if share_class else ticker
        if symbol:
            return with_class if symbol == ticker + share_class else symbol
        # Two PERMNOs with one ticker at the same time are share classes. At different times, it was reused.
        others = (other for other in holders[ticker] if other != permno)
        return with_class if any(self._overlap(permno, other, ticker) for other in others) else ticker

    def _overlap(self, one: str, other: str, ticker: str) -> bool:
        later_start = max(self._since[one, ticker], self._since[other, ticker])
        return later_start <= min(self._latest[one][0], self._latest[other][0])


def name_and_keep(
    permnos: Permnos, last_priced: Mapping[str, date], taken: set[str], memory: PermnoMemory, summary: Summary
) -> dict[str, str]:
    """The tickers of an import's numbers, as if all earlier imports were part of it."""
    recalled = {each.number: each for each in memory.recall()}
    earlier = Permnos()
    earlier.recall(list(recalled.values()))
    permnos.recall(list(recalled.values()))
    before = earlier.tickers(set(recalled), set(), Summary())
    tickers = permnos.tickers({*last_priced, *recalled}, taken, summary)
    moves = {each: tickers[number] for number, each in recalled.items() if tickers[number] != before[number]}
    kept = []
    for number in filter(permnos.has_ticker, tickers):
        ticker, last = tickers[number], last_priced.get(number, date.min)
        if stored := recalled.get(number):
            # The stored ticker may be one that the user has renamed it to.
            ticker, last = moves.get(stored, stored.ticker), max(last, stored.day)
        kept.append(permnos.record(number, ticker, last))
    memory.keep(kept, moves)
    return tickers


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

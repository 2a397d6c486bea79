"""Finds the stock of each row of prices: from a column, an option, the file's name, or a PERMNO (CRSP's id)."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cache, cached_property
from typing import NamedTuple, Protocol

from newsfactor.errors import InputError
from newsfactor.market.records import Permno, PriceSeries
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
_PERMNO_PREFIX = "#"


class Securities:
    def __init__(self, table: Table, permnos: "Permnos") -> None:
        self.table, self._chosen, self._permnos = table, table.options.ticker, permnos
        role = "ticker"
        if role not in table.columns and "trading_symbol" in table.columns:
            role = "trading_symbol"
        elif role not in table.columns and not self._chosen and _names_are_tickers(table):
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
            return _PERMNO_PREFIX + permno
        if ticker:
            return ticker
        if not self._has_column or (self._chosen and not cell.strip()):
            return self.only_ticker
        self.table.set_aside("no valid ticker", number, cell)
        return None

    def note_unused_option(self, tickers: set[str]) -> None:
        if self._chosen and self._has_column and tickers and read_ticker(self._chosen) not in tickers:
            self.table.summary.note(
                "ticker_ignored", f"{option('ticker')} was not used, as a column names it", self.table.source
            )

    @cached_property
    def only_ticker(self) -> str:
        if self._chosen:
            ticker = read_ticker(self._chosen)
            if ticker is None:
                raise InputError(f"{quote(self._chosen)} is not a ticker", field="ticker")
            return ticker
        if ticker := read_ticker(self.table.ticker):
            return ticker
        named = _FILE_NAME.fullmatch(self.table.label)
        is_word = named and not named[1].isupper() and COMMON_WORD.fullmatch(named[1].lower())
        if named and not is_word and (ticker := read_ticker(named[1])):
            self.table.summary.note("ticker_from_name", "tickers taken from file or sheet names", ticker)
            return ticker
        raise InputError(
            f"{self.table.source} names no ticker; give one with {option('ticker')}, or its column with "
            f"{option('column', 'ticker=NAME')}",
            field="ticker",
        )


def _names_are_tickers(table: Table) -> bool:
    """Some much-copied data sets call their ticker column `Name`."""
    return "name" in table.columns and all(
        re.fullmatch(_SHAPE, cell.strip()) for _, cell in table.values("name")
    )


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


def named_by_permno(
    tables: Sequence[tuple[Securities, list[PriceSeries]]], permnos: Permnos, memory: PermnoMemory | None
) -> Iterator[PriceSeries]:
    """The series of all of an import's tables that have PERMNOs, under tickers in place of their keys."""
    summary = tables[0][0].table.summary
    keys = {each.ticker for _, series in tables for each in series}
    numbers = {key.removeprefix(_PERMNO_PREFIX) for key in keys if key.startswith(_PERMNO_PREFIX)}
    names = {key: key for key in keys if not key.startswith(_PERMNO_PREFIX)}
    if numbers and memory is None:
        summary.note(
            "permno_history",
            "each PERMNO goes by its last ticker here, so give all its years at once",
        )
    for securities, series in tables:
        # A file of one PERMNO and no tickers goes by the option, or by its name.
        number = series[0].ticker.removeprefix(_PERMNO_PREFIX) if len(series) == 1 else ""
        if number in numbers and not permnos.has_ticker(number):
            numbers.remove(number)
            names[_PERMNO_PREFIX + number] = securities.only_ticker
    if memory and numbers:
        ends = sorted((each.days[-1].item(), each.ticker) for _, series in tables for each in series)
        last_priced = {key.removeprefix(_PERMNO_PREFIX): day for day, key in ends if key not in names}
        tickers = _name_and_keep(permnos, last_priced, set(names.values()), memory, summary)
    else:
        tickers = permnos.tickers(numbers, set(names.values()), summary)
    names |= {_PERMNO_PREFIX + number: ticker for number, ticker in tickers.items()}

    def first_day(table: tuple[Securities, list[PriceSeries]]) -> date:
        _, series = table
        return min((each.days[0].item() for each in series), default=date.min)

    # Earliest first, so that a split in a later file is carried back.
    for securities, series in sorted(tables, key=first_day):
        securities.note_unused_option({names[each.ticker] for each in series})
        yield from (replace(each, ticker=names[each.ticker]) for each in series)


def _name_and_keep(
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

"""Works out which stock each row of prices is of: by a column, by CRSP's number, by option or by file name."""

import re
from collections import Counter
from datetime import date
from functools import cached_property

from newsfactor.errors import InputError
from newsfactor.option_names import option
from newsfactor.readers.stocks import read_ticker
from newsfactor.readers.summary import Summary, quote
from newsfactor.readers.table import Row, Table

_SHAPE = r"\^?[A-Z]{1,5}(?:[._-][A-Z])?"
_FILE_NAME = re.compile(
    rf"(?:table_|daily_(?:adjusted_)?|Download Data - \w+_)?({_SHAPE})"
    r"(?:[._]us(?:_d)?|[ _-](?:daily|prices|data|history|historical data))?(?: \(\d+\))?",
    re.IGNORECASE,
)
# Short words that name a file far more often than a stock, unless they are in capitals.
_NOT_TICKERS = re.compile(
    r"data|prices?|table|daily|stock|quote|close|index|test|file|input|all|new|old|raw|out|tmp|temp|copy|book|"
    r"sheet|long|wide|ohlcv?|bars|eod|hist|chart|query|my|clean|final|yahoo|stooq|crsp|wiki|dump|stdin|part|the"
)


class Securities:
    def __init__(self, table: Table, chosen: str | None, summary: Summary) -> None:
        self._table, self._chosen, self._summary = table, chosen, summary
        role = (
            "name" if "ticker" not in table.columns and not chosen and _names_are_tickers(table) else "ticker"
        )
        self._has_column = role in table.columns
        self._ticker, self._permno, self._class = map(table.getter, (role, "permno", "share_class"))
        self._spellings: dict[str, str | None] = {}
        # For each PERMNO, its last day with a ticker, that ticker, and its share class.
        self._latest: dict[str, tuple[date, str, str]] = {}

    def identify(self, row: Row, number: int, day: date) -> str | None:
        """A key for the row's stock, or None if the row is set aside."""
        cell = self._ticker(row)
        if cell not in self._spellings:
            self._spellings[cell] = read_ticker(cell)
        ticker = self._spellings[cell]
        if permno := self._permno(row).strip():
            key = f"#{permno}"
            if ticker and (key not in self._latest or day > self._latest[key][0]):
                self._latest[key] = (day, ticker, self._class(row).strip())
            return key
        if ticker:
            return ticker
        if not self._has_column or (self._chosen and not cell.strip()):
            return self._only_ticker
        self._summary.skip("no valid ticker", self._table.where(number), cell)
        return None

    def tickers(self, keys: list[str]) -> dict[str, str]:
        """A company that changed its ticker goes by the last, and a ticker used twice by its last holder."""
        tickers = {key: key for key in keys if not key.startswith("#")}
        numbered = [key for key in keys if key.startswith("#")]
        unnamed = [key for key in numbered if key not in self._latest]
        if unnamed and len(keys) == 1:
            return {keys[0]: self._only_ticker}
        taken = set(tickers)
        holders = Counter(ticker for _, ticker, _ in self._latest.values())
        for key in sorted(
            numbered, key=lambda key: (-self._latest.get(key, (date.min,))[0].toordinal(), key)
        ):
            _, ticker, share_class = self._latest.get(key, (None, "PERMNO", ""))
            shared = share_class and holders[ticker] > 1
            name = read_ticker(f"{ticker}-{share_class}") if shared else ticker
            if name in taken or name is None or key in unnamed:
                name = read_ticker(f"{ticker}-{key[1:]}")
                if name is None:
                    raise InputError(f"{self._table.source}: {quote(key[1:])} is not a PERMNO")
                self._summary.note("shared_ticker", "named by PERMNO, having no ticker of their own", name)
            tickers[key] = name
            taken.add(name)
        if self._chosen and self._has_column and tickers and read_ticker(self._chosen) not in taken:
            self._summary.note(
                "ticker_ignored", f"{option('ticker')} was not used, as a column names it", self._table.source
            )
        return tickers

    @cached_property
    def _only_ticker(self) -> str:
        if self._chosen:
            ticker = read_ticker(self._chosen)
            if ticker is None:
                raise InputError(f"{quote(self._chosen)} is not a ticker", field="ticker")
            return ticker
        if ticker := read_ticker(self._table.ticker):
            return ticker
        named = _FILE_NAME.fullmatch(self._table.label)
        is_word = named and not named[1].isupper() and _NOT_TICKERS.fullmatch(named[1].lower())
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

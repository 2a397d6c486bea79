"""One spelling for each ticker."""

import re

from newsfactor.errors import InputError

_CLASS_SEPARATORS = re.compile(r"[./ _]+")
_TICKER = re.compile(r"\^?[A-Z0-9][A-Z0-9&=$+-]{0,23}")


def normalise_ticker(text: str) -> str:
    """`BRK.B`, `brk-b` and `BRK/B` all become `BRK-B`."""
    ticker = _CLASS_SEPARATORS.sub("-", text.strip().upper())
    if not _TICKER.fullmatch(ticker):
        raise InputError(f"{text[:40]!r} is not a ticker", field="ticker")
    return ticker


def is_index(ticker: str) -> bool:
    return ticker.startswith("^")

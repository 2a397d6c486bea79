"""One spelling for each ticker."""

import re

from newsfactor.errors import InputError

_CLASS_SEPARATORS = re.compile(r"[./ _]+")
# Lower case marks another security of the same issuer: `TpC` is AT&T's preferred C, and no spelling of TPC.
# `w` and `r` are its warrants and rights, and Reuters writes classes as in `BRKb`.
_MARKED = re.compile(r"([A-Z]+)(p[A-Z]?|p[A-Z](?:w|cl|cv))|([A-Z]{2,})(w|r|rw|a|b)")
_TICKER = re.compile(r"\^?[A-Z0-9][A-Z0-9&=$+-]{0,23}")


def normalise_ticker(text: str) -> str:
    """`BRK.B`, `brk-b` and `BRK/B` all become `BRK-B`, and `TpC` becomes `T-PC`."""
    marked = _MARKED.fullmatch(text.strip())
    spelled = "-".join(filter(None, marked.groups())) if marked else text.strip()
    ticker = _CLASS_SEPARATORS.sub("-", spelled.upper())
    if not _TICKER.fullmatch(ticker):
        raise InputError(f"{text[:40]!r} is not a ticker", field="ticker")
    return ticker


def is_index(ticker: str) -> bool:
    return ticker.startswith("^")

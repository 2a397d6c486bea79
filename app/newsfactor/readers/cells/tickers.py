"""Tickers as vendors write them: one in a cell, or an article's list of tags."""

import re
import unicodedata
from functools import lru_cache

from newsfactor.errors import InputError
from newsfactor.market.records import LONGEST_SHOWN, normalise_ticker
from newsfactor.news.text.markup import visible

# What nearly every US ticker looks like. Where a name could be a ticker or a word, it must look like this.
TICKER_SHAPE = re.compile(r"\^?[A-Z]{1,5}(?:[./_-][A-Z]{1,2})?")

# Short words that name a file or a JSON member far more often than a stock, unless they are in capitals.
COMMON_WORD = re.compile(
    r"data|prices?|table|daily|stock|quote|close|index|test|file|input|all|new|old|raw|out|tmp|temp|copy|book|"
    r"sheet|long|wide|ohlcv?|bars?|eod|hist|chart|query|my|clean|final|yahoo|stooq|crsp|wiki|dump|stdin|part|the|"
    r"days?|list|body|ticks|rates|spark|links|error|aggs|frame"
)

_EXCHANGES = r"NYSE ?(?:ARCA|AMERICAN|MKT)?|NASDAQ(?:G[SM]|CM)?|AMEX|ARCA|BATS|CBOE|XNYS|XNAS|XASE|ARCX|US"
_VENDOR_MARKS = re.compile(
    rf"^\$|^(?:{_EXCHANGES}) ?: ?|^US\.(?=\w\w)|(?<=\w)[.:](?:{_EXCHANGES})$|(?<=\w)-US$"
    # Bloomberg's, and Reuters'. The latter's `.A` and `.P` are left, as they may be a class or a preferred share.
    r"| U[SNWQRPAF](?: EQUITY)?$|(?<=\w)\.(?:O|OQ|N)$|(?<=\w{4})\.K$",
    re.IGNORECASE,
)
# A line under the table must not become a stock; after a space a ticker has only a short class, as in `BRK B`.
_FOOTER = re.compile(r"(?:Grand )?Totals?|N/A|\S{7,} .*|.* \S{4,}.*")
# Fund holdings and Reuters write these classes with no separator. A rule would break tickers such as ABNB.
_JOINED_CLASSES = {
    ticker.replace("-", ""): ticker
    for ticker in (
        *("BRK-A", "BRK-B", "BF-A", "BF-B", "BIO-B", "CRD-A", "CRD-B", "CWEN-A", "GEF-B", "HEI-A", "JW-A"),
        *("JW-B", "LEN-B", "LGF-A", "LGF-B", "MOG-A", "MOG-B", "TAP-A", "UHAL-B", "WSO-B"),
    )
}

_BLOOMBERG_NAME = re.compile(r"(\S.*) (Equity|Index|Curncy|Comdty|Govt|Corp)", re.IGNORECASE)
_YAHOO_NAME = re.compile(r"[A-Z0-9]+(?:=[XF]|-USD)|\^[A-Z0-9]+")
# After a point, all but a share class names an exchange abroad, as in `F.MX`, or a coin.
_FOREIGN_LISTING = re.compile(r"\w\.(?!(?:[ABCU]|WS)$)[A-Z]+$", re.IGNORECASE)

_TAG_SEPARATORS = re.compile(r"[|,;\n]")
_AROUND_AN_ITEM = "[](){}'\" \t"
_TAG_IN_OBJECT = re.compile(r"""['"](?:ticker|symbol)['"]: ?['"]([^'"]*)""")
NAME_IN_OBJECT = re.compile(r"""['"]name['"]: ?['"]([^'"]*)""")
_CLASS_AFTER_SPACE = re.compile(r"\w+ [AB]")
_TAG = re.compile(r"\^?[A-Z][A-Z0-9]{0,5}(?:-[A-Z0-9]{1,6})?")
_WORD = re.compile(r"[A-Z][a-z]{2,}|nan|null|none|NULL|n/a")


def read_ticker(cell: str) -> str | None:
    """Without a vendor's mark for the exchange, as in `AAPL.US`. None for what is not a ticker."""
    text = unicodedata.normalize("NFKC", visible(cell.strip()[:100])).strip().strip("'\"=.")
    text = _VENDOR_MARKS.sub("", text)
    if (named := _BLOOMBERG_NAME.fullmatch(text)) and named[2].lower() == "index" and named[1].isupper():
        text = f"^{named[1]}"
    if _FOOTER.fullmatch(text):
        return None
    try:
        ticker = normalise_ticker(text)
    except InputError:
        return None
    return _JOINED_CLASSES.get(ticker, ticker)


def requested_ticker(text: str) -> str:
    """One that a user asks about, which may carry a vendor's mark, as `NASDAQ:AAPL` and `$TSLA` do.

    The plain spelling comes first, since a model of format 1 may list a stock as `BRKB`.
    """
    try:
        return normalise_ticker(text)
    except InputError:
        if ticker := read_ticker(text):
            return ticker
        raise


def ticker_or_quoted(text: str) -> str:
    """What is no ticker at all comes back in quotes, to be skipped like any ticker that is unknown."""
    try:
        return requested_ticker(text)
    except InputError:
        return repr(text[:LONGEST_SHOWN])


@lru_cache(maxsize=1 << 14)
def is_written_as_ticker(name: str) -> bool:
    """Whether a key or a column's name is a ticker. Names of fields are in lower case or capitalised."""
    is_word = name[:1].islower() or name[1:].islower()
    return not is_word and bool(TICKER_SHAPE.fullmatch(read_ticker(name) or ""))


def is_other_instrument(name: str) -> bool:
    """Whether a column is named for something that is priced and is no US stock, as `EURUSD Curncy` is."""
    return bool(_BLOOMBERG_NAME.fullmatch(name) or _YAHOO_NAME.fullmatch(name)) and not is_written_as_ticker(
        name
    )


def split_list(cell: str) -> list[str]:
    """The items of a list in any usual spelling, as they are written."""
    pieces = (piece.strip(_AROUND_AN_ITEM) for piece in _TAG_SEPARATORS.split(cell))
    return [word for piece in pieces if piece for word in _words_of(piece)]


def _words_of(piece: str) -> list[str]:
    return piece.split() if piece.isupper() and not _is_one_word(piece) else [piece]


def _is_one_word(piece: str) -> bool:
    return bool(_CLASS_AFTER_SPACE.fullmatch(piece)) or " " not in _VENDOR_MARKS.sub("", piece)


def read_tags(cell: str) -> tuple[str, ...]:
    """The tickers in a list of any usual spelling. Words, coins and foreign listings (`TSX:ABC`) are left out."""
    if "{" in cell:
        # A vendor's list of objects, saved into one cell.
        pieces = _TAG_IN_OBJECT.findall(cell) or NAME_IN_OBJECT.findall(cell) or _TAG_SEPARATORS.split(cell)
    else:
        pieces = _TAG_SEPARATORS.split(cell)
    return tuple(dict.fromkeys([tag for piece in pieces for tag in _tags_in(piece[:2000])]))


@lru_cache(maxsize=1 << 14)
def _tags_in(piece: str) -> tuple[str, ...]:
    words = filter(_is_one_word, _words_of(piece.strip(_AROUND_AN_ITEM)))
    at_home = (word for word in words if not _FOREIGN_LISTING.search(_VENDOR_MARKS.sub("", word)))
    tickers = (read_ticker(word) for word in at_home if not _WORD.fullmatch(word))
    return tuple(ticker for ticker in tickers if ticker and _TAG.fullmatch(ticker))

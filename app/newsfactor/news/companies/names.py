"""The names under which companies appear in the news, and where they stand in a text."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from newsfactor.market.records import Stock
from newsfactor.news.companies.name_lists import (
    ALSO_WORDS,
    DESCRIPTORS,
    KINDS_OF_COMPANY,
    LEGAL_FORMS,
    MOSTLY_NAMES,
    PRESS_NAMES,
    TOO_COMMON,
)
from newsfactor.news.text.lexicon import STOP_WORDS
from newsfactor.news.text.phrases import PhraseFinder
from newsfactor.news.text.tokens import ALL_CAPITALS, CAPITAL, CLAUSE, Tokens, phrases_of, spans, word_array

_BRACKETS = re.compile(r"\(([^)]*)\)")
_JOINING_OR_LEGAL = LEGAL_FORMS | {"and", "of"}
_SHORTEST_ACRONYM = 3
_FEW_WORDS = 4
_BEFORE_A_NAME = word_array(sorted((STOP_WORDS | KINDS_OF_COMPANY) - {"a", "an", "the"}))
# How exchanges' lists describe the security, after the company's name.
_SECURITY = re.compile(
    r",? +(?:class [a-c] )?(?:common (?:stock|shares)|ordinary shares|american depositary|new york registry|"
    r"subordinate voting|capital stock)\b.*",
    re.IGNORECASE,
)
_INCORPORATED = re.compile(r",? +(?:inc|incorporated|corporation|plc|ltd|n\.v)\.?(?= \(|$)", re.IGNORECASE)


class Spelling(IntEnum):
    """How an alias must be written to count. The numbers are stored in model files."""

    ANY = 0
    CAPITALISED = 1
    CAPITALS = 2
    NAME_ONLY = 3  # capitalised, and not merely because the words around it are
    TICKER = 4  # in capitals, and not merely because the words around it are
    PROPER = 5  # capitalised, unless its writer uses no capital even to begin the sentence
    ALONE = 6  # as NAME_ONLY, and not the end of another name, as in "Muddy Waters"


_NEEDED_FLAGS = {
    Spelling.ANY: 0,
    Spelling.CAPITALISED: CAPITAL,
    Spelling.CAPITALS: ALL_CAPITALS,
    Spelling.NAME_ONLY: CAPITAL,
    Spelling.TICKER: ALL_CAPITALS,
    Spelling.PROPER: 0,
    Spelling.ALONE: CAPITAL,
}


class Alias(NamedTuple):
    phrase: str
    stock: int
    spelling: Spelling


def aliases_of(stocks: Sequence[Stock]) -> list[Alias]:
    """Each stock's aliases, its fullest name first.

    A phrase that fits several stocks goes to those with the best claim: a name or a user's alias beats a
    shortened name. Share classes of one company keep their common name; a contested short name is dropped.
    """
    claims: dict[str, list[tuple[bool, Alias]]] = defaultdict(list)
    ordered = []
    for number, stock in enumerate(stocks):
        for phrase, spelling, certain in _candidates(stock):
            alias = Alias(phrase, number, spelling)
            if phrase and all(claim.stock != number for _, claim in claims[phrase]):
                claims[phrase].append((certain, alias))
                ordered.append((certain, alias))
    return [alias for certain, alias in ordered if certain or len(claims[alias.phrase]) == 1]


def short_name(name: str) -> str:
    """As a reader would say it: "Acme Inc. Class A Common Stock" is "Acme"."""
    name = _SECURITY.sub("", name).replace(" (The)", "")
    return _INCORPORATED.sub("", name) or name


def names_agree(one: str, other: str) -> bool:
    """Whether they may name one company: word by word, as far as the shorter goes, and legal forms aside.

    So "Acme Intl. Corp." is "The ACME International Company", and a missing name agrees with any.
    """
    pairs = list(zip(_telling_words(one), _telling_words(other), strict=False))
    return not pairs or (pairs[0][0] == pairs[0][1] and all(_may_be_one_word(*pair) for pair in pairs[1:]))


def _telling_words(name: str) -> list[str]:
    words = re.findall(r"\w+", _BRACKETS.sub("", _SECURITY.sub("", name)).casefold())
    return (
        words if LEGAL_FORMS.issuperset(words) else [word for word in words if word not in _JOINING_OR_LEGAL]
    )


def _may_be_one_word(one: str, other: str) -> bool:
    """An abbreviation keeps the first letter, and the order of the others."""
    shorter, longer = sorted((one, other), key=len)
    remaining = iter(longer)
    return shorter[0] == longer[0] and all(letter in remaining for letter in shorter)


def companies_of(aliases: Sequence[Alias], stocks: int) -> NDArray[np.int64]:
    """For each stock, the first one of the same fullest name: GOOG for GOOGL, and else the stock itself."""
    fullest = {alias.stock: alias.phrase for alias in reversed(aliases)}
    first = {phrase: stock for stock, phrase in sorted(fullest.items(), reverse=True)}
    return np.array(
        [first[fullest[stock]] if stock in fullest else stock for stock in range(stocks)], np.int64
    )


def _candidates(stock: Stock) -> Iterator[tuple[str, Spelling, bool]]:
    """Each phrase that the stock may go by, how it must be written, and whether it is surely this stock's."""
    written = _SECURITY.sub("", stock.name)
    listed, outside, inside = phrases_of(
        [written, _BRACKETS.sub(" ", written), " ".join(_BRACKETS.findall(written))]
    )
    words = outside.removeprefix("the ").replace(" int l", " international").split()
    while len(words) > 1 and words[-1] in LEGAL_FORMS:
        words.pop()
    name = " ".join(words)
    if name in TOO_COMMON or len(name) < _SHORTEST_ACRONYM:
        name = outside.removeprefix("the ")
    yield name, Spelling.ANY if written[:1].islower() else _spelling(name), True
    if len(words) == 1 and len(words[0]) == 2 and not words[0].isalpha():
        yield words[0], Spelling.CAPITALS, True  # "F5"
    if words and words[0] in ALSO_WORDS:
        yield from ((f"{words[0]} {form}", Spelling.CAPITALISED, len(words) == 1) for form in ("inc", "corp"))
    if "&" in words:
        yield name.replace(" & ", " and "), Spelling.ANY, True
    if len(words) > 2 and len(words[0]) == len(words[1]) == 1:
        yield words[0] + " ".join(words[1:]), Spelling.ANY, True  # "D. R. Horton" is also "D.R. Horton"
    if inside and " " not in inside and inside not in STOP_WORDS:
        yield f"{inside} {name}", Spelling.ANY, True  # "Lilly (Eli)"

    keys = [key for key in PRESS_NAMES if f" {key} " in f" {listed} "]
    longest_keys = [key for key in keys if not any(key in other for other in keys if other != key)]
    press = [alias for key in longest_keys for alias in PRESS_NAMES[key]]
    given = [*stock.aliases, *press]
    for alias, phrase in zip(given, phrases_of(given), strict=True):
        is_acronym = alias.isupper() and " " not in phrase
        yield phrase, Spelling.CAPITALS if is_acronym else _spelling(phrase), True

    ticker = stock.ticker.lower()
    if len(ticker) >= _SHORTEST_ACRONYM and "".join(word[0] for word in words) == ticker:
        yield ticker, Spelling.CAPITALS, False
    while len(words) > 1 and words[-1] in DESCRIPTORS:
        words.pop()
        short = " ".join(words)
        if words[-1] not in STOP_WORDS and short not in TOO_COMMON and len(short) >= _SHORTEST_ACRONYM:
            yield short, Spelling.ALONE if short in ALSO_WORDS else Spelling.CAPITALISED, False


def _spelling(phrase: str) -> Spelling:
    if phrase in MOSTLY_NAMES:
        return Spelling.CAPITALISED
    if phrase in ALSO_WORDS:
        return Spelling.ALONE
    everyday = set(phrase.split()) <= ALSO_WORDS | TOO_COMMON | DESCRIPTORS | STOP_WORDS | {"best", "buy"}
    if everyday:
        return Spelling.CAPITALISED
    # No list holds every ordinary word, so one word in small letters is not taken for a name.
    return Spelling.ANY if " " in phrase else Spelling.PROPER


class NameFinder:
    def __init__(self, aliases: Sequence[Alias]) -> None:
        owners: dict[str, list[Alias]] = defaultdict(list)
        for alias in aliases:
            owners[alias.phrase].append(alias)
        self._finder = PhraseFinder(list(owners))
        self._spelling = np.array([group[0].spelling for group in owners.values()], np.int8)
        self._counts = np.array([len(group) for group in owners.values()], np.int64)
        self._first = np.cumsum(self._counts) - self._counts
        self._stocks = np.array([alias.stock for group in owners.values() for alias in group], np.int64)

    def find(self, tokens: Tokens) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The first token and the stock of each mention, in the order of the text."""
        starts, _, stocks = self.find_spans(tokens)
        return starts, stocks

    def find_spans(self, tokens: Tokens) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]:
        """The start, end and stock of each mention."""
        starts, ends, phrases = self._finder.find(tokens)
        flags = tokens.flags[starts]
        spelling = self._spelling[phrases]
        needed = np.array([_NEEDED_FLAGS[each] for each in Spelling], np.uint8)[spelling]
        # In "Trade Gap Widens" every word has a capital, so this one says nothing.
        before, after = (tokens.flags.take(starts + step, mode="clip") for step in (-1, 1))
        title_case = (flags & CLAUSE == 0) & (before & CAPITAL > 0) & (after & CAPITAL > 0)
        must_stand_out = np.isin(spelling, [Spelling.NAME_ONLY, Spelling.ALONE])
        meant = (flags & needed == needed) & ~(must_stand_out & title_case)
        small = np.flatnonzero((spelling == Spelling.PROPER) & (flags & CAPITAL == 0))
        meant[small] = ~_begins_with_a_capital(tokens, starts[small])
        after_a_capital = np.flatnonzero(
            (spelling == Spelling.ALONE) & (flags & CLAUSE == 0) & (before & CAPITAL > 0)
        )
        word_before = tokens.ids[starts[after_a_capital] - 1]
        meant[after_a_capital] &= tokens.find(_BEFORE_A_NAME)[word_before] >= 0
        tickers = np.flatnonzero(spelling == Spelling.TICKER)
        meant[tickers] &= ~_in_capitals(tokens, starts[tickers])
        starts, ends, phrases = starts[meant], ends[meant], phrases[meant]
        # A phrase is a mention of each stock that goes by it.
        counts = self._counts[phrases]
        within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        stocks = self._stocks[np.repeat(self._first[phrases], counts) + within]
        return np.repeat(starts, counts), np.repeat(ends, counts), stocks


def _begins_with_a_capital(tokens: Tokens, at: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Of the text around each of these tokens."""
    text = np.searchsorted(tokens.offsets, at, side="right") - 1
    return tokens.flags[tokens.offsets[text]] & CAPITAL > 0


def _in_capitals(tokens: Tokens, at: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Whether the text around each of these tokens has several words, nearly all in capitals."""
    text = np.searchsorted(tokens.offsets, at, side="right") - 1
    around, bounds = spans(tokens.offsets[text], tokens.offsets[text + 1])
    others = np.append(0, np.cumsum(tokens.flags[around] & ALL_CAPITALS == 0))
    lengths = np.diff(bounds)
    return np.asarray((lengths > _FEW_WORDS) & (np.diff(others[bounds]) * _FEW_WORDS < lengths))

"""The terms of a model, and how they are chosen from training news."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfactor.market.records import Stock
from newsfactor.news.companies.names import Alias, NameFinder, aliases_of
from newsfactor.news.text.lexicon import STOP_WORDS
from newsfactor.news.text.tokens import CLAUSE, Tokens, word_array

# A name seen less often than this in training says nothing about other stocks.
MIN_MENTIONS = 20
MIN_PAIR_COUNT = 10
# A number, or what a rewrite has made of a percentage or a ticker.
_NO_WORD = r"\d+$|pct\d|pts\d|ticker0|aside0"


@dataclass(frozen=True)
class Vocabulary:
    """Terms in the order words, pairs of those words, companies, themes.

    A company's term is its fullest name, and any of its aliases counts for it. `company_term[stock]` is that
    term's position, or -1 for a company that is too rarely mentioned to have one. `theme_term` does the
    same for the words of themes.
    """

    terms: tuple[str, ...]
    words: int
    pairs: int
    aliases: tuple[Alias, ...]
    company_term: NDArray[np.int64]
    theme_term: Mapping[str, int]

    @property
    def plain_terms(self) -> int:
        """How many terms are words or pairs."""
        return self.words + self.pairs

    def kind(self, term: int) -> str:
        if term < self.plain_terms:
            return "word" if term < self.words else "pair"
        return "theme" if term in self.theme_term.values() else "company"


def choose_vocabulary(
    batches: Iterable[Tokens],
    stocks: Sequence[Stock],
    words: int,
    pairs: int,
    themes: Mapping[str, frozenset[str]],
    *,
    company_terms: bool = True,
    kept: Vocabulary | None = None,
) -> Vocabulary:
    """The most frequent words and adjacent pairs, less stop words and numbers, plus company names.

    The words and pairs of `kept` join them, however rare they are here. It goes through `batches` twice.
    """
    aliases = aliases_of(stocks)
    finder = NameFinder(aliases)
    counted, mentions = [], np.zeros(len(stocks), np.int64)
    for tokens in batches:
        counts = np.bincount(tokens.ids, minlength=len(tokens.words))
        counted.append(pd.DataFrame({"term": tokens.words.to_pandas(), "count": counts})[counts > 0])
        for part in tokens.batches() if company_terms else ():
            mentions += np.bincount(finder.find(part)[1], minlength=len(stocks))
    fullest = {
        alias.stock: alias.phrase for alias in reversed(aliases) if mentions[alias.stock] >= MIN_MENTIONS
    }
    companies = sorted(set(fullest.values()))

    seen = pd.concat(counted).groupby("term", as_index=False, sort=False).sum()
    usable = (seen["term"].str.len() > 1) & ~seen["term"].str.match(_NO_WORD)
    chosen = _most_frequent(seen[usable], words, STOP_WORDS | set(companies))
    single, paired = list(chosen["term"]), []
    if pairs and single:
        paired = list(_most_frequent(_pair_counts(batches, chosen), pairs, set(companies))["term"])
    if kept:
        single = list(dict.fromkeys([*single, *kept.terms[: kept.words]]))
        paired = list(dict.fromkeys([*paired, *kept.terms[kept.words : kept.plain_terms]]))
    terms = single + paired
    position = {name: len(terms) + number for number, name in enumerate(companies)}
    return Vocabulary(
        terms=(*terms, *companies, *themes),
        words=len(single),
        pairs=len(paired),
        aliases=tuple(aliases),
        company_term=np.array([position.get(fullest.get(stock, ""), -1) for stock in range(len(stocks))]),
        theme_term={
            word: number
            for number, members in enumerate(themes.values(), len(terms) + len(companies))
            for word in sorted(members)
        },
    )


def adjacent_pairs(
    tokens: Tokens, at: NDArray[np.int64], codes: NDArray[np.integer], words: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Where two of the words `codes`, found `at`, follow each other in a clause, and `first × words + second`."""
    first = np.flatnonzero((np.diff(at) == 1) & (tokens.flags[at[1:]] & CLAUSE == 0))
    return at[first], codes[first].astype(np.int64) * words + codes[first + 1]


def _pair_counts(batches: Iterable[Tokens], words: pd.DataFrame) -> pd.DataFrame:
    wanted, found = word_array(list(words["term"])), []
    for tokens in batches:
        codes = tokens.find(wanted)[tokens.ids]
        at = np.flatnonzero(codes >= 0)
        found.append(
            adjacent_pairs(tokens, at, codes[at], len(words))[1].astype(np.min_scalar_type(len(words) ** 2))
        )
    keys = np.concatenate(found)
    del found
    keys.sort()
    # Most pairs are rare, and a table of them all would be huge. Once sorted, only a frequent one recurs this far on.
    step = MIN_PAIR_COUNT - 1
    pairs, beyond = np.unique(keys[step:][keys[step:] == keys[:-step]], return_counts=True)
    counts = pd.Series(beyond + step, pairs.astype(np.int64))
    first, second = (words["term"].iloc[part].to_numpy() for part in np.divmod(counts.index, len(words)))
    return pd.DataFrame({"term": first + " " + second, "count": counts.to_numpy()})


def _most_frequent(seen: pd.DataFrame, count: int, excluded: frozenset[str] | set[str]) -> pd.DataFrame:
    # Ties go by spelling, so that the order in which news was stored does not matter.
    return (
        seen[~seen["term"].isin(excluded)].sort_values(["count", "term"], ascending=[False, True]).head(count)
    )

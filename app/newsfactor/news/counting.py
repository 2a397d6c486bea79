"""Finds a vocabulary's terms and companies in tokenised articles."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from newsfactor.news.direction import Lexicon, Scope
from newsfactor.news.names import NameFinder
from newsfactor.news.tokens import SENTENCE, Tokens, word_array
from newsfactor.news.vocabulary import Vocabulary, adjacent_pairs

Signs = Scope | Literal["none"]
Indices = NDArray[np.int64]


@dataclass(frozen=True)
class Mentions:
    """One entry for each company in each sentence. `terms` marks the words and pairs of that sentence."""

    article: Indices
    stock: Indices
    direction: NDArray[np.int8]
    terms: sparse.csr_array


@dataclass(frozen=True)
class Reading:
    """`terms` is articles × terms: 1 where a term occurs or, with signs, +1 or −1 by its balance of directions."""

    terms: sparse.csr_array
    mentions: Mentions


class TermCounter:
    def __init__(self, vocabulary: Vocabulary, lexicon: Lexicon) -> None:
        self._vocabulary, self._lexicon = vocabulary, lexicon
        words = vocabulary.terms[: vocabulary.words]
        codes = {word: code for code, word in enumerate(words)}
        pairs = (pair.split() for pair in vocabulary.terms[vocabulary.words : vocabulary.plain_terms])
        self._words = word_array(words)
        self._pairs = pd.Index(
            [codes[first] * len(words) + codes[second] for first, second in pairs], np.int64
        )
        # An index builds its hash table on first use, which is not safe across threads.
        self._pairs.get_indexer([0])
        self._theme_words = word_array(list(vocabulary.theme_term))
        self._theme_terms = np.array([*vocabulary.theme_term.values(), -1], np.int32)
        self._names = NameFinder(vocabulary.aliases)

    def read(self, tokens: Tokens, signs: Signs) -> Reading:
        codes = np.full((len(tokens.words), 3), -1, np.int32)
        codes[:, 0] = tokens.find(self._words)
        codes[:, 2] = self._theme_terms[tokens.find(self._theme_words)]
        parts = [self._read_batch(batch, codes, signs) for batch in tokens.batches()]
        firsts = np.cumsum([0, *(part.terms.shape[0] for part in parts[:-1])])
        mentions = [part.mentions for part in parts]
        return Reading(
            sparse.vstack([part.terms for part in parts], format="csr"),
            Mentions(
                np.concatenate(
                    [found.article + first for found, first in zip(mentions, firsts, strict=True)]
                ),
                np.concatenate([found.stock for found in mentions]),
                np.concatenate([found.direction for found in mentions]),
                sparse.vstack([found.terms for found in mentions], format="csr"),
            ),
        )

    def _read_batch(self, tokens: Tokens, codes: NDArray[np.int32], signs: Signs) -> Reading:
        vocabulary = self._vocabulary
        directions = self._lexicon.directions(tokens, "clause" if signs == "none" else signs)
        named_at, stocks = self._names.find(tokens)
        sentence_bounds = np.append(np.flatnonzero(tokens.flags & SENTENCE), len(tokens.ids))
        sentences = np.searchsorted(sentence_bounds, named_at, side="right") - 1
        once = np.unique(sentences * len(vocabulary.company_term) + stocks, return_index=True)[1]

        # A row for each token, with at most a word, a pair and a company or theme in it. Summing runs of rows then
        # gives the terms of an article or of a sentence.
        slots = codes.take(tokens.ids, axis=0)
        words = slots[:, 0]
        if vocabulary.pairs:
            at = np.flatnonzero(words >= 0)
            at, keys = adjacent_pairs(tokens, at, words[at], vocabulary.words)
            pairs = self._pairs.get_indexer(keys)
            slots[at[pairs >= 0], 1] = vocabulary.words + pairs[pairs >= 0]
        slots[named_at, 2] = vocabulary.company_term[stocks]

        starts, ends = sentence_bounds[sentences[once]], sentence_bounds[sentences[once] + 1]
        bounds = np.concatenate([[0], np.cumsum(ends - starts)])
        inside = np.arange(bounds[-1]) + np.repeat(starts - bounds[:-1], ends - starts)
        mentions = Mentions(
            np.searchsorted(tokens.offsets, named_at[once], side="right") - 1,
            stocks[once],
            directions[named_at[once]],
            _balance(slots[inside, :2], np.ones(len(inside), np.int8), bounds, vocabulary.plain_terms),
        )
        if signs == "none":
            directions = np.ones_like(directions)
        at = np.flatnonzero(directions)
        bounds = np.searchsorted(at, tokens.offsets)
        return Reading(
            _balance(slots.take(at, axis=0), directions[at], bounds, len(vocabulary.terms)), mentions
        )


def _balance(
    slots: NDArray[np.int32], votes: NDArray[np.int8], bounds: Indices, terms: int
) -> sparse.csr_array:
    """For each run of rows between two bounds and each term in their slots, the sign of the summed votes."""
    width = slots.shape[1]
    filled = np.flatnonzero(slots.ravel() >= 0)
    pointers = np.searchsorted(filled, bounds * width).astype(np.int32)
    # Going by columns sorts each term's rows in linear time, which leaves the repeats adjacent.
    matrix = sparse.csr_array(
        (votes[filled // width].astype(np.float32), slots.ravel()[filled], pointers), (len(bounds) - 1, terms)
    ).tocsc()
    matrix.sum_duplicates()
    np.sign(matrix.data, out=matrix.data)
    matrix.eliminate_zeros()
    return matrix.tocsr()

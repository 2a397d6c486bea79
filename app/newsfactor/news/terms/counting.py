"""Finds a vocabulary's terms and companies in tokenised articles."""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from newsfactor.news.companies.names import NameFinder
from newsfactor.news.findings import Mentions, Reading, Reports, joined
from newsfactor.news.terms.vocabulary import Vocabulary, adjacent_pairs
from newsfactor.news.text.direction import Lexicon, Scope
from newsfactor.news.text.tokens import SENTENCE, Tokens, spans, word_array

Signs = Scope | Literal["none"]
Indices = NDArray[np.int64]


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
        """Every name counts for its company's term, and is a mention with all the terms of its sentence."""
        codes = self._codes(tokens)
        terms, mentions = zip(
            *(self._read_batch(batch, codes, signs) for batch in tokens.batches()), strict=True
        )
        sizes = [part.shape[0] for part in terms]
        return Reading(
            sparse.vstack(terms, format="csr"),
            joined(mentions, sizes),
            Reports.none(),
            np.zeros(len(tokens), bool),
        )

    def terms(self, tokens: Tokens, signs: Signs) -> sparse.csr_array:
        """As `Reading.terms`, without a look for names."""
        codes = self._codes(tokens)
        parts = [
            self._signed(batch, self._slots(batch, codes), self._directions(batch, signs), signs)
            for batch in tokens.batches()
        ]
        return sparse.vstack(parts, format="csr")

    def slots(self, tokens: Tokens) -> NDArray[np.int32]:
        """A row for each token, with its word, the pair that it begins, and its theme; -1 where it has none.

        Summing runs of rows gives the terms of an article or of a sentence.
        """
        return self._slots(tokens, self._codes(tokens))

    def _codes(self, tokens: Tokens) -> NDArray[np.int32]:
        codes = np.full((len(tokens.words), 3), -1, np.int32)
        codes[:, 0] = tokens.find(self._words)
        codes[:, 2] = self._theme_terms[tokens.find(self._theme_words)]
        return codes

    def _slots(self, tokens: Tokens, codes: NDArray[np.int32]) -> NDArray[np.int32]:
        vocabulary, slots = self._vocabulary, codes.take(tokens.ids, axis=0)
        if vocabulary.pairs:
            words = slots[:, 0]
            at = np.flatnonzero(words >= 0)
            at, keys = adjacent_pairs(tokens, at, words[at], vocabulary.words)
            pairs = self._pairs.get_indexer(keys)
            slots[at[pairs >= 0], 1] = vocabulary.words + pairs[pairs >= 0]
        return slots

    def _directions(self, tokens: Tokens, signs: Signs) -> NDArray[np.int8]:
        return self._lexicon.directions(tokens, "clause" if signs == "none" else signs)

    def _signed(
        self, tokens: Tokens, slots: NDArray[np.int32], directions: NDArray[np.int8], signs: Signs
    ) -> sparse.csr_array:
        if signs == "none":
            directions = np.ones_like(directions)
        at = np.flatnonzero(directions)
        bounds = np.searchsorted(at, tokens.offsets)
        return balance(slots.take(at, axis=0), directions[at], bounds, len(self._vocabulary.terms))

    def _read_batch(
        self, tokens: Tokens, codes: NDArray[np.int32], signs: Signs
    ) -> tuple[sparse.csr_array, Mentions]:
        vocabulary, directions = self._vocabulary, self._directions(tokens, signs)
        named_at, stocks = self._names.find(tokens)
        sentence_bounds = np.append(np.flatnonzero(tokens.flags & SENTENCE), len(tokens.ids))
        sentences = np.searchsorted(sentence_bounds, named_at, side="right") - 1
        once = np.unique(sentences * len(vocabulary.company_term) + stocks, return_index=True)[1]
        slots = self._slots(tokens, codes)
        slots[named_at, 2] = vocabulary.company_term[stocks]

        inside, bounds = spans(sentence_bounds[sentences[once]], sentence_bounds[sentences[once] + 1])
        mentions = Mentions.of_names(
            article=np.searchsorted(tokens.offsets, named_at[once], side="right") - 1,
            stock=stocks[once],
            direction=directions[named_at[once]],
            terms=balance(slots[inside, :2], np.ones(len(inside), np.int8), bounds, vocabulary.plain_terms),
        )
        return self._signed(tokens, slots, directions, signs), mentions


def balance(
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

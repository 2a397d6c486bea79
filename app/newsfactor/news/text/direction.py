"""Whether each word stands in a clause about something rising or falling."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from newsfactor.news.text import lexicon
from newsfactor.news.text.tokens import CLAUSE, SENTENCE, Tokens, word_array

Scope = Literal["clause", "sentence"]

# A word for a move outweighs one for a mood: "shares rise on recession fears" is about a rise.
_MOVE, _MOOD = 5, 3


@dataclass(frozen=True)
class Lexicon:
    """Words with their roles. A model keeps its own copy, so that it reads news as it was trained to."""

    words: tuple[str, ...]
    polarity: NDArray[np.int8]
    reverses: NDArray[np.bool_]
    opens_clause: NDArray[np.bool_]

    @classmethod
    def english(cls) -> "Lexicon":
        groups = {_MOOD: lexicon.GOOD, -_MOOD: lexicon.BAD, _MOVE: lexicon.RISING, -_MOVE: lexicon.FALLING}
        polarity = {word: weight for weight, group in groups.items() for word in group}
        words = tuple(sorted(polarity.keys() | lexicon.REVERSERS | lexicon.CONJUNCTIONS))
        return cls(
            words,
            np.array([polarity.get(word, 0) for word in words], np.int8),
            np.array([word in lexicon.REVERSERS for word in words]),
            np.array([word in lexicon.CONJUNCTIONS for word in words]),
        )

    @cached_property
    def _words(self) -> pa.Array:
        return word_array(self.words)

    def directions(self, tokens: Tokens, scope: Scope) -> NDArray[np.int8]:
        """+1, 0 or −1 for each token. A clause with no direction of its own takes that of its sentence."""
        at, entry = self._occurrences(tokens)
        clause_starts = self._clause_starts(tokens, at, entry)
        clause = np.searchsorted(clause_starts, at, side="right") - 1

        polarity = self.polarity[entry]
        near = (np.diff(at) <= 2) & (np.diff(clause) == 0)
        reversers = np.flatnonzero(self.reverses[entry[:-1]] & near & (polarity[1:] != 0))
        polarity[reversers + 1] *= -1
        polarity[reversers] = 0

        by_clause = np.bincount(clause, polarity, len(clause_starts))
        sentence = np.cumsum(tokens.flags[clause_starts] & SENTENCE > 0)
        total = np.bincount(sentence, by_clause)[sentence]
        if scope == "clause":
            total = np.where(by_clause != 0, by_clause, total)
        return np.repeat(np.sign(total).astype(np.int8), np.diff(clause_starts, append=len(tokens.ids)))

    def clause_starts(self, tokens: Tokens) -> NDArray[np.int64]:
        return self._clause_starts(tokens, *self._occurrences(tokens))

    def _occurrences(self, tokens: Tokens) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
        """Where the lexicon's words stand, and which they are."""
        entries = tokens.find(self._words)
        at = np.flatnonzero((entries >= 0).take(tokens.ids))
        return at, entries[tokens.ids[at]]

    def _clause_starts(
        self, tokens: Tokens, at: NDArray[np.int64], entry: NDArray[np.int32]
    ) -> NDArray[np.int64]:
        opens = tokens.flags & CLAUSE > 0
        opens[at[self.opens_clause[entry]]] = True
        return np.flatnonzero(opens)

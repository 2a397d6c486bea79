"""Finds phrases of one or more words in tokenised text."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from newsfactor.news.text.tokens import SENTENCE, Tokens, word_array


class PhraseFinder:
    """A trie over words, walked for all positions at once. A phrase is words joined by single spaces."""

    def __init__(self, phrases: Sequence[str]) -> None:
        codes: dict[str, int] = {}
        edges: dict[tuple[int, int], int] = {}
        endings = {}
        for number, phrase in enumerate(phrases):
            node = 0
            for word in phrase.split():
                code = codes.setdefault(word, len(codes))
                node = edges.setdefault((node, code), len(edges) + 1)
            endings[node] = number
        self._words = word_array(list(codes))
        # One more than the codes, so that the -1 of an unknown word matches no edge.
        self._stride = len(codes) + 1
        self._roots = np.array([edges.get((0, code), 0) for code in range(self._stride)], np.int32)
        ordered = sorted(edges)
        self._edges = np.array([node * self._stride + code for node, code in ordered], np.int64)
        self._children = np.array([edges[edge] for edge in ordered], np.int64)
        self._phrase_at = np.array([endings.get(node, -1) for node in range(len(edges) + 1)])

    def find(self, tokens: Tokens) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]:
        """The start, end and phrase number of each match. Of overlapping ones, the first and longest wins."""
        codes = tokens.find(self._words)
        roots = self._roots[codes]
        starts = np.flatnonzero((roots > 0).take(tokens.ids))
        nodes = roots[tokens.ids[starts]].astype(np.int64)
        phrases, ends = self._phrase_at[nodes], starts + 1
        alive, length = np.arange(len(starts)), 1
        while len(alive):
            following = np.minimum(starts[alive] + length, len(tokens.ids) - 1)
            wanted = nodes * self._stride + codes[tokens.ids[following]]
            edge = np.minimum(np.searchsorted(self._edges, wanted), len(self._edges) - 1)
            goes_on = (self._edges[edge] == wanted) & (following == starts[alive] + length)
            goes_on &= tokens.flags[following] & SENTENCE == 0
            alive, nodes, length = alive[goes_on], self._children[edge[goes_on]], length + 1
            complete = self._phrase_at[nodes] >= 0
            phrases[alive[complete]] = self._phrase_at[nodes[complete]]
            ends[alive[complete]] = starts[alive[complete]] + length
        starts, ends, phrases = (array[phrases >= 0] for array in (starts, ends, phrases))
        covered_until = np.maximum.accumulate(ends)
        free = np.ones(len(starts), bool)
        free[1:] = starts[1:] >= covered_until[:-1]
        return starts[free], ends[free], phrases[free]

"""Reports on the market as a whole, such as "stock futures fall 1.2%", with their direction and size."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from newsfactor.news.rules import PERCENTAGE, ReadingRules, matches, percentages
from newsfactor.news.text.passages import Passages
from newsfactor.news.text.tokens import spelled_out, word_array

# A report with a figure counts as this many percent do, within these limits. One without counts as its verb does.
_ORDINARY_PERCENT, _LEAST, _MOST = 0.6, 0.2, 3.0
# A word for a move is spelled as `~` and its size.
_MOVE = rf"~(?P<verb>[-0-9.]+)(?:(?: [^ ,~]+){{0,3}}? {PERCENTAGE})?"


@dataclass(frozen=True)
class Reports:
    """At most one of each kind for each article. `move` is about 1 for a plain rise and 0 for "mixed"."""

    article: NDArray[np.int64]
    kind: NDArray[np.int64]
    move: NDArray[np.float64]

    @classmethod
    def none(cls) -> "Reports":
        return cls(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


def find_reports(passages: Passages, rules: ReadingRules) -> tuple[Reports, NDArray[np.int64]]:
    """The reports, and the sentences that hold one. A sentence is of the first kind that fits it."""
    tokens = passages.tokens
    move_word = tokens.find(word_array(list(rules.move_sizes)))
    sizes = word_array([f"~{size}" for size in rules.move_sizes.values()])
    words = pc.coalesce(sizes.take(pa.array(move_word, mask=move_word < 0)), tokens.words)
    with_a_move = np.bincount(tokens.owners(), move_word[tokens.ids] >= 0, len(tokens)) > 0
    sentences, texts = (
        np.flatnonzero(with_a_move),
        spelled_out(replace(tokens.select(with_a_move), words=words)),
    )

    kind, move = np.full(len(sentences), -1), np.zeros(len(sentences))
    for number, report in enumerate(rules.reports):
        rows = np.flatnonzero(matches(texts, report.pattern + "~") & (kind < 0))
        if len(rows):
            kind[rows], move[rows] = number, _sizes(texts.take(rows), report.pattern)
    found = np.flatnonzero(kind >= 0)
    # Titles come before leads, so an article's title has the say.
    article = passages.article[sentences]
    first = found[np.unique((article * len(rules.reports) + kind)[found], return_index=True)[1]]
    return Reports(article[first], kind[first], move[first]), sentences[found]


def _sizes(texts: pa.Array, pattern: str) -> NDArray[np.float64]:
    found = pc.extract_regex(texts, f"(?:{pattern}){_MOVE}")
    verb = np.asarray(pc.cast(found.field("verb"), pa.float64()))
    percent = percentages(found)
    return np.where(percent > 0, np.sign(verb) * np.clip(percent / _ORDINARY_PERCENT, _LEAST, _MOST), verb)

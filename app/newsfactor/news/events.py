"""Reads events: what happened to each company, and what reports say of the market as a whole."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from scipy import sparse

from newsfactor.news.findings import Reports
from newsfactor.news.rules import PERCENTAGE, Event, ReadingRules, matches, percentages
from newsfactor.news.text.passages import Passages
from newsfactor.news.text.tokens import spelled_out, word_array

_LARGEST_STATED_MOVE = 0.6

US_FUTURES = 0
# Futures stop trading overnight at 7%, so a figure far beyond that is of something else.
_LARGEST_PERCENT = 10
_YEARLY_GROWTH = 0.07
# A report with a figure counts as this many percent do, within these limits. One without counts as its verb does.
_ORDINARY_PERCENT, _LEAST, _MOST = 0.6, 0.2, 3.0
# A word for a move is spelled as `~` and its size.
_MOVE = rf"~(?P<verb>[-0-9.]+)(?:(?: [^ ,~]+){{0,3}}? {PERCENTAGE})?"


def find_events(focus: pa.Array, directions: NDArray[np.int8], rules: ReadingRules) -> sparse.csr_array:
    """Subjects × events, 1 where the sentence reports the event, or the log move that it states.

    What only might happen is no event.
    """
    asserted = np.flatnonzero(~matches(focus, rules.speculation))
    statements = focus.take(asserted)
    found = np.zeros((len(asserted), len(rules.events)), np.float32)
    for column, event in enumerate(rules.events):
        if event.pattern:
            rows = np.flatnonzero(matches(statements, event.pattern + ("pct" if event.states_size else "")))
            if event.only_if and len(rows):
                rows = rows[matches(statements.take(rows), event.only_if)]
            if event.unless and len(rows):
                rows = rows[~matches(statements.take(rows), event.unless)]
            found[rows, column] = _stated_moves(statements.take(rows), event) if event.states_size else 1
    unexplained = ~found[:, [event.prior != 0 for event in rules.events]].any(axis=1)
    for column, event in enumerate(rules.events):
        if not event.pattern:
            found[:, column] = unexplained & (directions[asserted] == np.sign(event.prior))
            if event.unless:
                found[matches(statements, event.unless), column] = 0
    rows, columns = np.nonzero(found)
    return sparse.csr_array(
        (found[rows, columns].astype(float), (asserted[rows], columns)), (len(focus), len(rules.events))
    )


def find_cues(focus: pa.Array, rules: ReadingRules) -> sparse.csr_array:
    """Subjects × cues, true where the sentence has the cue."""
    found = np.zeros((len(focus), len(rules.cues)), bool)
    for column, cue in enumerate(rules.cues):
        found[:, column] = matches(focus, cue.pattern)
    return sparse.csr_array(found)


def _stated_moves(statements: pa.Array, event: Event) -> NDArray[np.float64]:
    """Without their sign."""
    if not len(statements):
        return np.zeros(0)
    stated = percentages(pc.extract_regex(statements, event.pattern + PERCENTAGE)) / 100
    return np.asarray(np.abs(np.log1p(np.sign(event.prior) * np.minimum(stated, _LARGEST_STATED_MOVE))))


def find_reports(passages: Passages, rules: ReadingRules) -> tuple[Reports, NDArray[np.int64]]:
    """The reports, and the sentences that hold one. A sentence is of the first kind that fits it."""
    tokens = passages.tokens
    move_word = tokens.find(word_array(list(rules.move_sizes)))
    sizes = word_array([f"~{size}" for size in rules.move_sizes.values()])
    words = pc.coalesce(sizes.take(pa.array(move_word, mask=move_word < 0)), tokens.words)
    with_a_move = np.bincount(tokens.owners(), move_word[tokens.ids] >= 0, len(tokens)) > 0
    sentences = np.flatnonzero(with_a_move)
    texts = spelled_out(replace(tokens.select(with_a_move), words=words))

    kind, move = np.full(len(sentences), -1), np.zeros(len(sentences))
    for number, report in enumerate(rules.reports):
        rows = np.flatnonzero(matches(texts, report.pattern + "~") & (kind < 0))
        # Where the size of futures' moves is read apart, a figure that is left over is of something else.
        by_figure = not (rules.futures_move and number == US_FUTURES)
        if len(rows):
            kind[rows], move[rows] = number, _sizes(texts.take(rows), report.pattern, by_figure)
    found = np.flatnonzero(kind >= 0)
    # Titles come before leads, so an article's title has the say.
    article = passages.article[sentences]
    article_and_kind = article * len(rules.reports) + kind
    first = found[np.unique(article_and_kind[found], return_index=True)[1]]
    stated = np.full(len(first), np.nan)
    if rules.futures_move:
        futures = np.flatnonzero(kind[first] == US_FUTURES)
        rows = first[futures]
        stated[futures] = _stated_futures_moves(texts.take(rows), passages.years[article[rows]], rules)
    return Reports(article[first], kind[first], move[first], stated), sentences[found]


def _sizes(texts: pa.Array, pattern: str, by_figure: bool) -> NDArray[np.float64]:
    found = pc.extract_regex(texts, f"(?:{pattern}){_MOVE}")
    verb = np.asarray(pc.cast(found.field("verb"), pa.float64()))
    percent = percentages(found) * by_figure
    return np.where(percent > 0, np.sign(verb) * np.clip(percent / _ORDINARY_PERCENT, _LEAST, _MOST), verb)


def _stated_futures_moves(
    texts: pa.Array, years: NDArray[np.int64], rules: ReadingRules
) -> NDArray[np.float64]:
    """The log move of futures that each text states, in percent or in points, or NaN."""
    found = pc.extract_regex(texts, rules.futures_move)

    def number(*groups: str) -> NDArray[np.float64]:
        written = (pc.utf8_lpad(found.field(group), 1, "0") for group in groups)
        return np.asarray(np.sum([pc.cast(each, pa.float64()).to_numpy() for each in written], axis=0))

    level = np.full(len(texts), np.nan)
    for index in reversed(rules.index_levels):
        named = matches(found.field("index"), index.pattern)
        known = np.interp(years, list(index.by_year), np.log(list(index.by_year.values())))
        level[named] = np.exp(known + _YEARLY_GROWTH * np.maximum(years - max(index.by_year), 0))[named]
    points = number("points", "points_first")
    percent = np.where(points > 0, 100 * points / level, percentages(found))
    percent *= np.sign(number("verb", "verb_last"))
    is_stated = (percent != 0) & (np.abs(percent) <= _LARGEST_PERCENT)
    return np.asarray(np.log1p(np.where(is_stated, percent / 100, np.nan)))

"""What happened to each subject: an upgrade, a miss, a takeover."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from scipy import sparse

from newsfactor.news.rules import PERCENTAGE, Event, ReadingRules, matches, percentages

_LARGEST_STATED_MOVE = 0.6


def find_events(focus: pa.Array, directions: NDArray[np.int8], rules: ReadingRules) -> sparse.csr_array:
    """Subjects × events, 1 where the sentence reports the event, or the log move that it states.

    What only might happen is no event.
    """
    asserted = np.flatnonzero(~matches(focus, rules.speculation))
    statements = focus.take(asserted)
    found = np.zeros((len(asserted), len(rules.events)), np.float32)
    for column, event in enumerate(rules.events):
        if event.pattern:
            rows = np.flatnonzero(matches(statements, event.pattern + "pct" * event.states_size))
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

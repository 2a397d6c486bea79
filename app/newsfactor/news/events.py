"""What happened to each subject: an upgrade, a miss, a takeover."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy import sparse

from newsfactor.news.rules import ReadingRules, matches


def find_events(focus: pa.Array, directions: NDArray[np.int8], rules: ReadingRules) -> sparse.csr_array:
    """Subjects × events, 1 where the sentence reports the event. What only might happen is no event."""
    asserted = np.flatnonzero(~matches(focus, rules.speculation))
    statements = focus.take(asserted)
    found = np.zeros((len(asserted), len(rules.events)), bool)
    for column, event in enumerate(rules.events):
        if event.pattern:
            rows = np.flatnonzero(matches(statements, event.pattern))
            if event.unless and len(rows):
                rows = rows[~matches(statements.take(rows), event.unless)]
            found[rows, column] = True
    unexplained = ~found[:, [event.prior != 0 for event in rules.events]].any(axis=1)
    for column, event in enumerate(rules.events):
        if not event.pattern:
            found[:, column] = unexplained & (directions[asserted] == np.sign(event.prior))
    rows, columns = np.nonzero(found)
    return sparse.csr_array((np.ones(len(rows)), (asserted[rows], columns)), (len(focus), len(rules.events)))

"""What happened to each subject: an upgrade, a miss, a takeover."""

import numpy as np
import pyarrow as pa
from scipy import sparse

from newsfactor.news.rules import Rules, matches


def find_events(focus: pa.Array, rules: Rules) -> sparse.csr_array:
    """Subjects × events, 1 where the sentence reports the event. What only might happen is no event."""
    asserted = np.flatnonzero(~matches(focus, rules.speculation))
    statements = focus.take(asserted)
    rows, columns = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for column, event in enumerate(rules.events):
        found = np.flatnonzero(matches(statements, event.pattern))
        if event.unless and len(found):
            found = found[~matches(statements.take(found), event.unless)]
        rows.append(asserted[found])
        columns.append(np.full(len(found), column))
    cells = np.concatenate(rows), np.concatenate(columns)
    return sparse.csr_array((np.ones(len(cells[0])), cells), (len(focus), len(rules.events)))

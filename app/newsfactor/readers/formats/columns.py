"""Makes a table of a source whose columns have names and can be read one by one: JSON, Parquet, a DataFrame."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Unpack

from newsfactor.readers.formats.wide import SAMPLE_ROWS, find_wide, stacked
from newsfactor.readers.table import Details, Layout, Row, Table

# Gives numbered rows of the columns at some positions.
ColumnRows = Callable[[Sequence[int]], Iterator[tuple[int, Row]]]


def column_table(
    source: str, names: Row, rows: ColumnRows, layout: Layout, **details: Unpack[Details]
) -> Table:
    """Only what has a role is laid out, so that a row's cost does not grow with the other columns."""
    whole_rows = partial(rows, range(len(names)))
    if wide := find_wide(names, lambda: [row for _, row in islice(whole_rows(), SAMPLE_ROWS)], layout):
        return stacked(source, whole_rows, wide, layout, **details)
    if layout.missing(names):
        raise layout.refusal(source, names)
    columns = layout.find(names)
    used = sorted({position for positions in columns.values() for position in positions})
    renumbered = {position: place for place, position in enumerate(used)}
    roles = {role: [renumbered[position] for position in positions] for role, positions in columns.items()}
    header = [names[position] for position in used]
    return Table(source, header, partial(rows, used), roles, all_names=names, **details)

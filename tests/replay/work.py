"""Counts the work that a morning does. Unlike its time, the counts do not depend on how busy the machine is."""

import cProfile
from collections import Counter
from contextlib import contextmanager

from sqlalchemy import Engine, event

QUERIES, ROWS, STEPS, CALLS = MEASURES = "queries", "rows returned", "SQLite steps", "function calls"
_STEPS_AT_ONCE = 100


@contextmanager
def counting_work():
    """Gives a counter of `MEASURES`, which is complete when the block ends.

    The steps of SQLite's virtual machine show a scan that returns few rows, and the calls show work outside the
    database. Only this thread's calls count, since the stand-ins have their own threads.
    """
    counts, connections, profile = Counter(), set(), cProfile.Profile()

    def count_row(_cursor, row):
        counts[ROWS] += 1
        return row

    def count_steps():
        counts[STEPS] += _STEPS_AT_ONCE

    def count_query(_connection, cursor, *_):
        counts[QUERIES] += 1
        cursor.row_factory = count_row
        cursor.connection.set_progress_handler(count_steps, _STEPS_AT_ONCE)
        connections.add(cursor.connection)

    event.listen(Engine, "before_cursor_execute", count_query)
    try:
        with profile:
            yield counts
    finally:
        event.remove(Engine, "before_cursor_execute", count_query)
        for connection in connections:
            connection.set_progress_handler(None, 0)
    counters = (count_row.__code__, count_steps.__code__, count_query.__code__)
    counts[CALLS] = sum(entry.callcount for entry in profile.getstats() if entry.code not in counters)

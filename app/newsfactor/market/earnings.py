"""The dates of earnings reports, and how a newer calendar changes an older one."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import Literal, NamedTuple

import pandas as pd

When = Literal["before_open", "after_close", "during", ""]
EARNINGS_TYPES = {"date": "datetime64[s]", "ticker": "str", "when": "str"}

# Dates within half a quarter of each other are taken for one report.
_SAME_REPORT = timedelta(days=45)
# A late annual report and the next quarter's can be closer than that, but never this close.
_POSTPONED = timedelta(days=14)


class EarningsReport(NamedTuple):
    """`when` is empty if the time of day is not known."""

    day: date
    ticker: str
    when: When = ""


class ReportChanges(NamedTuple):
    """`replacing` take the place of stored reports. `withdrawn` are the stored ones whose date has moved."""

    added: list[EarningsReport]
    replacing: list[EarningsReport]
    withdrawn: list[EarningsReport]


def report_changes(
    stored: Iterable[EarningsReport], arriving: Sequence[EarningsReport], today: date
) -> ReportChanges:
    """The newest word stands. All of `arriving` is one word, so none of its dates displaces another."""
    known = {(report.day, report.ticker): report for report in stored}
    stated: dict[tuple[date, str], EarningsReport] = {}
    for report in arriving:
        if report.when or (report.day, report.ticker) not in stated:
            stated[report.day, report.ticker] = report
    unconfirmed: defaultdict[str, list[EarningsReport]] = defaultdict(list)
    for key in known.keys() - stated.keys():
        unconfirmed[known[key].ticker].append(known[key])

    changes = ReportChanges([], [], [])
    for key, report in stated.items():
        moved = [old for old in unconfirmed[report.ticker] if _has_moved(old.day, report.day, today)]
        for old in moved:
            unconfirmed[report.ticker].remove(old)
            changes.withdrawn.append(old)
        if key not in known:
            (changes.replacing if moved else changes.added).append(report)
        elif moved or report.when not in ("", known[key].when):
            changes.replacing.append(report._replace(when=report.when or known[key].when))
    return changes


def _has_moved(old: date, new: date, today: date) -> bool:
    """Whether the two are dates of one report. Between a past date and a coming one, that takes more."""
    are_either_side_of_today = min(old, new) < today <= max(old, new)
    return abs(new - old) <= (_POSTPONED if are_either_side_of_today else _SAME_REPORT)


def earnings_frame(reports: Iterable[EarningsReport] = ()) -> pd.DataFrame:
    """The columns of `EARNINGS_TYPES`, by date and then ticker."""
    return pd.DataFrame(sorted(reports), columns=list(EARNINGS_TYPES)).astype(EARNINGS_TYPES)

"""Whether each source is delivering, for forecasts' warnings and for the status."""

from datetime import date, datetime, timedelta

from newsfactor.caveat import Caveat
from newsfactor.market.calendar import EXCHANGE_ZONE, Window, in_new_york, trading_calendar
from newsfactor.settings import OPTIONAL_SUBJECTS
from newsfactor.store.reader import Reader
from newsfactor.store.source_records import SourceCheck

SOURCE_CODES = frozenset({"source_failed", "source_silent", "quotes_unavailable"})

# A pull of a few pages takes a second or two.
_UNANSWERED_AFTER = timedelta(seconds=15)
# Feeds go stale without an error. Even at night, a wire is not quiet for this long.
_SILENT_AFTER = timedelta(hours=6)
_BARS_DUE_AFTER = timedelta(hours=15)


def source_caveats(db: Reader, day: date, window: Window, now: datetime) -> list[Caveat]:
    """For the forecast of `day`, about the sources that have been pulled since its window began.

    Earnings dates are known weeks ahead, so a failed pull of them takes nothing from one morning.
    """
    calendar = trading_calendar()
    if now >= calendar.close(day):
        # How a source is doing now says nothing about a past morning.
        return []
    start = calendar.window_start(day, window)
    checks = [check for check in db.sources.all() if check.tried_at >= start]
    caveats = []
    for check in checks:
        trouble = source_trouble(check, now, _UNANSWERED_AFTER)
        if trouble and check.subject not in OPTIONAL_SUBJECTS:
            caveats.append(trouble)
        elif trouble and check.subject == "quotes":
            message = f"The forecast is from the news and any earlier quotes. {trouble.message}"
            caveats.append(Caveat("quotes_unavailable", message))
    return caveats


def source_trouble(check: SourceCheck, now: datetime, patience: timedelta) -> Caveat | None:
    """A pull that has not ended after `patience` counts as failed."""
    source = f"The {check.subject} source {check.source}"
    last_read = (
        f"last read in full at {in_new_york(check.succeeded_at)}" if check.succeeded_at else "never read"
    )
    if check.error:
        reason = check.error.removeprefix(f"{check.source}: ").rstrip(".")
        return Caveat("source_failed", f"{source} failed: {reason}. It was {last_read}.")
    if check.succeeded_at is None or check.succeeded_at < check.tried_at:
        if now - check.tried_at >= patience:
            return Caveat("source_failed", f"{source} has not finished answering. It was {last_read}.")
        return None
    if check.subject in OPTIONAL_SUBJECTS:
        # Nothing need have traded since the close, and nobody need be about to report.
        return None
    if check.newest is None:
        return Caveat("source_silent", f"{source} answers, but has sent nothing.")
    if check.newest < _expected_since(check.subject, now):
        return Caveat("source_silent", f"{source} has sent nothing newer than {in_new_york(check.newest)}.")
    return None


def _expected_since(subject: str, now: datetime) -> datetime:
    calendar = trading_calendar()
    if subject == "prices":
        return calendar.close(calendar.previous_day(calendar.session_of(now - _BARS_DUE_AFTER)))
    if calendar.is_trading_day(now.astimezone(EXCHANGE_ZONE).date()):
        return now - _SILENT_AFTER
    return calendar.close(calendar.previous_day(calendar.session_of(now))) - _SILENT_AFTER

"""Recovers from a clock that was set back. What was stamped before that would hold the schedule up until its time."""

import logging
from datetime import datetime, timedelta

from newsfactor.automation.outbox import GIVE_UP_AFTER, Outbox
from newsfactor.automation.plan import BEGAN, SCHEDULE, began_at
from newsfactor.automation.runner import LEASE
from newsfactor.market.calendar import in_new_york
from newsfactor.store.forecast_records import ForecastRecord
from newsfactor.store.schedule_records import JobRun
from newsfactor.store.transactions import Reader, Writer

# Replicas' clocks may differ by this much.
_SKEW = timedelta(minutes=1)
# Long enough to outlast a weekend.
_TOLD_FOR = timedelta(days=3)
_SET_BACK = "clock set back"

logger = logging.getLogger(__name__)


def is_ahead(run: JobRun | None, now: datetime) -> bool:
    return run is not None and _last_stamp(run) > now + _SKEW


def stamp_ahead(db: Reader, job: str, now: datetime) -> datetime | None:
    """The latest time on that job's last run or in the outbox, if that has not come yet."""
    run = db.jobs.latest(job)
    stamps = [run and _last_stamp(run), db.outbox.last_stamp(longest_pause=GIVE_UP_AFTER)]
    return max((stamp for stamp in stamps if stamp and stamp > now + _SKEW), default=None)


def recover(db: Writer, outbox: Outbox, stamp: datetime, now: datetime) -> None:
    """Forgets the runs that lie ahead, so that each job is run when it really falls due, and says so."""
    horizon = now + _SKEW
    db.jobs.forget_after(horizon, horizon + LEASE)
    _rewind_sources(db, horizon)
    outbox.rewind(db, horizon)
    if began_at(db) > now:
        db.cursors.put(BEGAN, {"since": now.isoformat()})
    # Forecasts are never erased. Each is replaced on its own morning, and until then must not pass for that one's.
    ahead = db.forecasts.days(now.date() - timedelta(days=1), stamp.date() + timedelta(days=7))
    misdated = {str(each.day): each.revision for each in ahead if each.created_at > horizon}
    message = (
        f"The clock was set back to {in_new_york(now)} from {in_new_york(stamp)} or later, or two replicas' clocks "
        "differ. The schedule goes on from the present; check that the clock is now right."
    )
    if misdated:
        message += (
            f" What was forecast meanwhile for {', '.join(misdated)} stays until its morning replaces it."
        )
    known = db.cursors.get(_SET_BACK).get("misdated", {})
    db.cursors.put(_SET_BACK, {"at": now.isoformat(), "message": message, "misdated": known | misdated})
    # By the day, since a replica whose clock stays wrong is found out again and again.
    outbox.job_failed(db, SCHEDULE, now, message, once_for=str(now.date()))
    logger.error(message)


def is_misdated(db: Reader, forecast: ForecastRecord) -> bool:
    """Whether it was made by a clock that was then set back."""
    revisions: dict[str, int] = db.cursors.get(_SET_BACK).get("misdated", {})
    return (forecast.revision or 0) <= revisions.get(str(forecast.day), -1)


def clock_problems(db: Reader, now: datetime) -> list[str]:
    noticed = db.cursors.get(_SET_BACK)
    is_recent = noticed and abs(now - datetime.fromisoformat(noticed["at"])) < _TOLD_FOR
    return [noticed["message"]] if is_recent else []


def _rewind_sources(db: Writer, horizon: datetime) -> None:
    """A source that was checked in the future would never count as silent. It waits for its next pull."""
    sound = [
        (check.source, check.subject)
        for check in db.sources.all()
        if max(filter(None, (check.tried_at, check.succeeded_at, check.newest))) <= horizon
    ]
    db.sources.keep_only(sound)


def _last_stamp(run: JobRun) -> datetime:
    """A running job's lease says when it was last renewed."""
    return max(run.due, run.started_at, run.finished_at or run.lease_until - LEASE)

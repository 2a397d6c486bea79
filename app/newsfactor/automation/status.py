"""Sources, jobs and webhooks as the database knows them, so that every replica gives the same answer."""

from datetime import datetime, timedelta
from typing import Literal

from pydantic import BaseModel, Field

from newsfactor.automation.clock_errors import clock_problems, is_ahead
from newsfactor.automation.mornings import morning_problems
from newsfactor.automation.plan import (
    ADAPT,
    BRIEF,
    CHALLENGER,
    CUTOFF,
    Timetable,
    Timetables,
    planned_jobs,
    pull_job,
)
from newsfactor.operations.status.notices import notice_caveats, source_trouble
from newsfactor.settings import Configuration, Kind, SourceConfig, Subject, fingerprint, host_of
from newsfactor.store.schedule_records import JobRecords, SourceCheck, State
from newsfactor.store.transactions import Reader

# Longer than a forecast waits for its sources.
_OVERDUE_AFTER = timedelta(minutes=6)
# A pull that waits out a vendor's limit, or catches up, is no cause for alarm.
_LONG_PULL = timedelta(minutes=10)


class SourceStatus(BaseModel):
    name: str
    kind: Kind
    subject: Subject
    state: Literal["ok", "waiting", "failed", "silent"] = Field(description="`waiting` for its first pull.")
    problem: str | None = None
    last_tried_at: datetime | None = None
    last_success_at: datetime | None = None
    newest_at: datetime | None = Field(None, description="The time of its newest story, close or quote.")


class RunStatus(BaseModel):
    due: datetime
    state: State
    attempts: int
    started_at: datetime
    finished_at: datetime | None
    detail: str


class JobStatus(BaseModel):
    name: str
    running: bool
    overdue: bool = Field(description="It fell due, and no process has taken it up.")
    last_result: RunStatus | None
    last_success_at: datetime | None
    next_run: datetime


class WebhookStatus(BaseModel):
    host: str
    pending: int
    given_up: int
    last_delivered_at: datetime | None
    error: str | None


class ScheduleStatus(BaseModel):
    now: datetime
    next_cutoff: datetime
    problems: list[str] = Field(description="All that needs attention, in words. Empty when all is well.")
    sources: list[SourceStatus]
    jobs: list[JobStatus]
    webhooks: list[WebhookStatus]


def automation_status(db: Reader, configuration: Configuration, now: datetime) -> ScheduleStatus:
    window, runs = db.models.active_window(), db.jobs
    times = Timetables(configuration, lambda: window)
    checks = {(check.source, check.subject): check for check in db.sources.all()}
    sources = [
        _source(source, subject, checks.get((source.name, subject)), now)
        for source in configuration.sources
        for subject in source.subjects
    ]
    jobs = [
        _job(runs, name, timetable, now)
        for name, timetable in planned_jobs(configuration, times).items()
        if configuration.schedule.enabled or runs.latest(name)
    ]
    webhooks = [
        WebhookStatus(
            host=host_of(webhook.url),
            **db.outbox.backlog(fingerprint(webhook.url))._asdict(),
        )
        for webhook in configuration.webhooks
    ]
    problems = clock_problems(db, now) + _problems(sources, jobs)
    for webhook, status in zip(configuration.webhooks, webhooks, strict=True):
        if db.outbox.is_disabled(fingerprint(webhook.url)):
            problems.append(
                f"The webhook at {status.host} is disabled, since it answered 410, Gone. Take it out of the "
                "configuration, or turn it on again with `newsfactor webhooks enable`."
            )
        elif status.error:
            problems.append(f"The webhook at {status.host} failed: {status.error}.")
    problems += [caveat.message for caveat in notice_caveats(db)]
    for notification in configuration.notifications:
        if error := db.outbox.backlog(notification.receiver).error:
            problems.append(f"The notification by {notification.name} failed: {error}.")
    if any(job.name == CUTOFF for job in jobs):
        problems += morning_problems(db, times.cutoff.last(now), now)
    return ScheduleStatus(
        now=now,
        next_cutoff=times.cutoff.next(now),
        problems=problems,
        sources=sources,
        jobs=jobs,
        webhooks=webhooks,
    )


def _source(source: SourceConfig, subject: Subject, check: SourceCheck | None, now: datetime) -> SourceStatus:
    status = SourceStatus(name=source.name, kind=source.kind, subject=subject, state="waiting")
    if check is None:
        return status
    status.last_tried_at, status.last_success_at = check.tried_at, check.succeeded_at
    status.newest_at = check.newest
    if trouble := source_trouble(check, now, _LONG_PULL):
        status.state = "silent" if trouble.code == "source_silent" else "failed"
        status.problem = trouble.message
    elif check.succeeded_at:
        status.state = "ok"
    return status


def _job(runs: JobRecords, name: str, timetable: Timetable, now: datetime) -> JobStatus:
    latest, succeeded = runs.latest(name), runs.latest(name, "succeeded")
    ended = runs.latest(name, "succeeded", "skipped", "failed")
    # A schedule that runs would have erased it.
    ahead = is_ahead(latest, now)
    running = latest is not None and latest.state == "running" and now < latest.lease_until and not ahead
    # These wait, the challenger for days, until no morning is near, and the brief until there is a forecast.
    watched = latest is not None and not running and name not in (ADAPT, BRIEF, CHALLENGER)
    is_behind = ended is None or ended.due < timetable.last(now - _OVERDUE_AFTER)
    return JobStatus(
        name=name,
        running=running,
        overdue=(watched and is_behind) or ahead,
        last_result=RunStatus(**ended._asdict()) if ended else None,
        last_success_at=succeeded.finished_at if succeeded else None,
        next_run=timetable.next(now),
    )


def _problems(sources: list[SourceStatus], jobs: list[JobStatus]) -> list[str]:
    problems = [source.problem for source in sources if source.problem]
    failed_pulls = {pull_job(source.name, source.subject) for source in sources if source.state == "failed"}
    for job in jobs:
        if job.overdue:
            problems.append(f"The job {job.name} is overdue: no schedule seems to be running.")
        elif job.last_result and job.last_result.state == "failed" and job.name not in failed_pulls:
            problems.append(f"The job {job.name} failed: {job.last_result.detail}.")
    return problems

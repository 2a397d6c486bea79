"""Prometheus metrics. Counts are summed over the workers; the state of things is read when scraped."""

import os
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector

from newsfactor.automation.status import JobStatus, ScheduleStatus, SourceStatus
from newsfactor.operations.forecasts.documents import heading
from newsfactor.store.forecast_records import ForecastRecord

Value = float | datetime | None
Values = dict[tuple[str, ...], Value]

_SECONDS = (0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 60)
_SOURCE_GAUGES: dict[str, tuple[str, Callable[[SourceStatus], Value]]] = {
    "up": ("0 if it has failed or is silent.", lambda each: not each.problem),
    "last_success_timestamp_seconds": ("The end of its last whole pull.", lambda each: each.last_success_at),
    "newest_timestamp_seconds": ("Its newest story or close.", lambda each: each.newest_at),
}
_JOB_GAUGES: dict[str, tuple[str, Callable[[JobStatus], Value]]] = {
    "failed": ("1 if its last run failed.", lambda job: getattr(job.last_result, "state", "") == "failed"),
    "overdue": ("1 if no process has taken it up.", lambda job: job.overdue),
    "last_success_timestamp_seconds": ("The end of its last good run.", lambda job: job.last_success_at),
    "next_run_timestamp_seconds": ("When it is next due.", lambda job: job.next_run),
}


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        shared = "PROMETHEUS_MULTIPROC_DIR" in os.environ
        if shared:
            MultiProcessCollector(self._registry)  # type: ignore[no-untyped-call]
        own = None if shared else self._registry
        self._requests = Counter(
            "newsfactor_http_requests", "Requests answered.", ["method", "route", "status"], registry=own
        )
        self._durations = Histogram(
            "newsfactor_http_request_duration_seconds",
            "Time to answer, of requests that did not wait for a forecast.",
            ["method", "route"],
            buckets=_SECONDS,
            registry=own,
        )
        # Looking up labels costs more than counting.
        self._series: dict[tuple[str, str, int], tuple[Counter, Histogram]] = {}

    def count(self, method: str, route: str, status: int, seconds: float | None) -> None:
        key = (method if method in ("GET", "HEAD", "POST") else "other", route, status)
        if key not in self._series:
            self._series[key] = self._requests.labels(*key), self._durations.labels(*key[:2])
        requests, durations = self._series[key]
        requests.inc()
        if seconds is not None:
            durations.observe(seconds)

    def render(
        self,
        ready: bool,
        model_id: str | None,
        latest: ForecastRecord | None,
        status: ScheduleStatus | None,
        now: datetime,
    ) -> bytes:
        """`model_id` is None when the database or the model cannot be read."""
        state = [*_state(ready, model_id, latest, now), *(_automation(status) if status else ())]
        return generate_latest(self._registry) + generate_latest(_Fixed(state))


class _Fixed:
    def __init__(self, metrics: Iterable[Metric]) -> None:
        self._metrics = metrics

    def collect(self) -> Iterable[Metric]:
        return self._metrics


def _state(
    ready: bool, model_id: str | None, latest: ForecastRecord | None, now: datetime
) -> Iterator[Metric]:
    yield from _gauge("ready", "1 if the database can be read and written to, and a model is loaded.", ready)
    if model_id:
        yield from _gauges("model_info", "The model that makes new forecasts.", ["id"], {(model_id,): 1})
    if latest:
        age, stale = (now - latest.created_at).total_seconds(), heading(latest, now)["stale"]
        yield from _gauge("forecast_age_seconds", "Time since the latest forecast was made.", age)
        yield from _gauge("forecast_cutoff_timestamp_seconds", "The cutoff of its date.", latest.cutoff)
        yield from _gauge("forecast_stale", "1 if the market has closed on its date.", stale)
        yield from _gauge("forecast_late", "1 if it was made after its cutoff.", latest.late)
        yield from _gauge("forecast_revision", "Its revision.", latest.revision)
        yield from _gauge("forecast_articles", "The articles it used.", latest.content["articles"]["used"])


def _automation(status: ScheduleStatus) -> Iterator[Metric]:
    yield from _gauge("problems", "How many problems /v1/status lists.", len(status.problems))
    for name, (description, of_source) in _SOURCE_GAUGES.items():
        values: Values = {(source.name, source.subject): of_source(source) for source in status.sources}
        yield from _gauges(f"source_{name}", description, ["source", "subject"], values)
    for name, (description, of_job) in _JOB_GAUGES.items():
        values = {(job.name,): of_job(job) for job in status.jobs}
        # Prometheus keeps the label `job` for itself.
        yield from _gauges(f"job_{name}", description, ["name"], values)
    if status.webhooks:
        pending = sum(webhook.pending for webhook in status.webhooks)
        given_up = sum(webhook.given_up for webhook in status.webhooks)
        yield from _gauge("webhooks_pending", "Messages that wait to be delivered.", pending)
        yield from _gauge("webhooks_given_up", "Recent messages never delivered.", given_up)


def _gauge(name: str, description: str, value: Value) -> Iterator[Metric]:
    return _gauges(name, description, [], {(): value})


def _gauges(name: str, description: str, labels: list[str], values: Values) -> Iterator[Metric]:
    gauge = GaugeMetricFamily(f"newsfactor_{name}", description, labels=labels)
    for key, value in values.items():
        if value is not None:
            gauge.add_metric(key, value.timestamp() if isinstance(value, datetime) else value)
    if gauge.samples:
        yield gauge

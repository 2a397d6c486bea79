"""Prometheus metrics. Counts are summed over the workers; the forecast's state is read when scraped."""

import os
from collections.abc import Iterable, Iterator
from datetime import datetime

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector

from newsfactor.api.plumbing.status_metrics import status_metrics
from newsfactor.automation.status import Status
from newsfactor.operations.forecasts.documents import heading
from newsfactor.store.forecast_records import Forecast

_SECONDS = (0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 60)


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
        self, ready: bool, model_id: str | None, latest: Forecast | None, status: Status | None, now: datetime
    ) -> bytes:
        """`model_id` is None when the database or the model cannot be read."""
        state = [*_state(ready, model_id, latest, now), *(status_metrics(status) if status else ())]
        return generate_latest(self._registry) + generate_latest(_Fixed(state))


class _Fixed:
    def __init__(self, metrics: Iterable[Metric]) -> None:
        self._metrics = metrics

    def collect(self) -> Iterable[Metric]:
        return self._metrics


def _state(ready: bool, model_id: str | None, latest: Forecast | None, now: datetime) -> Iterator[Metric]:
    yield GaugeMetricFamily(
        "newsfactor_ready", "1 if the database answers and can be written to, and a model is loaded.", ready
    )
    if model_id:
        model = GaugeMetricFamily(
            "newsfactor_model_info", "The model that makes new forecasts.", labels=["id"]
        )
        model.add_metric([model_id], 1)
        yield model
    if latest:
        gauges = {
            "age_seconds": (
                "Time since the latest forecast was made.",
                (now - latest.created_at).total_seconds(),
            ),
            "cutoff_timestamp_seconds": ("The cutoff of its date.", latest.cutoff.timestamp()),
            "stale": ("1 if the market has closed on its date.", heading(latest, now)["stale"]),
            "late": ("1 if it was made after its cutoff.", latest.late),
            "revision": ("Its revision.", latest.revision),
            "articles": ("The articles that it used.", latest.content["articles"]["used"]),
        }
        for name, (description, value) in gauges.items():
            yield GaugeMetricFamily(f"newsfactor_forecast_{name}", description, value)

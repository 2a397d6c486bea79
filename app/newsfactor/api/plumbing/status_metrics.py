"""The status of sources, jobs and webhooks as Prometheus gauges."""

from collections.abc import Iterator, Mapping
from datetime import datetime

from prometheus_client.core import GaugeMetricFamily, Metric

from newsfactor.automation.status import Status

Values = Mapping[tuple[str, ...], float | datetime | None]


def status_metrics(status: Status) -> Iterator[Metric]:
    yield GaugeMetricFamily(
        "newsfactor_problems", "How many problems /v1/status lists.", len(status.problems)
    )

    sources = {(source.name, source.subject): source for source in status.sources}
    of_sources: dict[str, tuple[str, Values]] = {
        "up": ("0 if it has failed or is silent.", {key: not each.problem for key, each in sources.items()}),
        "last_success_timestamp_seconds": (
            "The end of its last whole pull.",
            {key: each.last_success_at for key, each in sources.items()},
        ),
        "newest_timestamp_seconds": (
            "Its newest story or close.",
            {key: each.newest_at for key, each in sources.items()},
        ),
    }
    yield from _gauges("source", ["source", "subject"], of_sources)

    jobs = {(job.name,): job for job in status.jobs}
    of_jobs: dict[str, tuple[str, Values]] = {
        "failed": (
            "1 if its last run failed.",
            {
                key: bool(each.last_result and each.last_result.state == "failed")
                for key, each in jobs.items()
            },
        ),
        "overdue": ("1 if no process has taken it up.", {key: each.overdue for key, each in jobs.items()}),
        "last_success_timestamp_seconds": (
            "The end of its last good run.",
            {key: each.last_success_at for key, each in jobs.items()},
        ),
        "next_run_timestamp_seconds": (
            "When it is next due.",
            {key: each.next_run for key, each in jobs.items()},
        ),
    }
    # Prometheus keeps the label `job` for itself.
    yield from _gauges("job", ["name"], of_jobs)

    if status.webhooks:
        pending = sum(webhook.pending for webhook in status.webhooks)
        given_up = sum(webhook.given_up for webhook in status.webhooks)
        yield GaugeMetricFamily("newsfactor_webhooks_pending", "Messages that wait to be delivered.", pending)
        yield GaugeMetricFamily("newsfactor_webhooks_given_up", "Recent messages never delivered.", given_up)


def _gauges(group: str, labels: list[str], gauges: Mapping[str, tuple[str, Values]]) -> Iterator[Metric]:
    for name, (description, values) in gauges.items():
        gauge = GaugeMetricFamily(f"newsfactor_{group}_{name}", description, labels=labels)
        for key, value in values.items():
            if value is not None:
                gauge.add_metric(key, value.timestamp() if isinstance(value, datetime) else value)
        if gauge.samples:
            yield gauge

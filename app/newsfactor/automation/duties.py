"""All that one replica attends to, put together from the configuration."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial

from newsfactor.automation import clock_errors, plan
from newsfactor.automation.briefing import Briefing, Notifier
from newsfactor.automation.delivery import Courier, WebhookSender
from newsfactor.automation.mornings import MorningJobs
from newsfactor.automation.outbox import Outbox
from newsfactor.automation.plan import Timetables
from newsfactor.automation.retraining import MonthlyChallenger, Readapting
from newsfactor.automation.runner import Job, Runner
from newsfactor.market.calendar import Clock
from newsfactor.operations.pulls.pull import pull
from newsfactor.operations.pulls.task import PullTask
from newsfactor.settings import (
    OPTIONAL_SUBJECTS,
    Configuration,
    Settings,
    SourceConfig,
    Subject,
    fingerprint,
    host_of,
)
from newsfactor.store.schedule_records import JobRun
from newsfactor.store.store import Store, open_store
from newsfactor.vendors.catalogue import Vendor, open_vendors

# Alpha Vantage allows a free key few requests a day.
_PULL_RETRY = {
    "news": timedelta(seconds=30),
    "prices": timedelta(minutes=2),
    "quotes": timedelta(seconds=15),
    "earnings": timedelta(hours=2),
}
_MORNING_RETRY = timedelta(seconds=10)
_ADAPT_RETRY = timedelta(minutes=10)
_CHALLENGER_RETRY = timedelta(hours=6)
_LONG_PULLS = ("prices", "earnings")


class Duties:
    """`jobs` fall due by their timetables. `errands` are for every second or so, and mostly find nothing to do."""

    def __init__(
        self,
        store: Store,
        settings: Settings,
        configuration: Configuration,
        vendors: Mapping[str, Vendor],
        clock: Clock,
    ) -> None:
        self._store, self._settings, self._configuration = store, settings, configuration
        self._vendors, self._clock = vendors, clock
        self._notifiers = list(map(Notifier, dict.fromkeys(configuration.notifications)))
        self._outbox = Outbox(store, configuration.webhooks, self._notifiers, clock)
        self._begin()
        self.runner = Runner(store, self._outbox, clock)
        self.jobs = self._jobs()
        self.errands = self._errands()

    def attend(self, job: Job) -> JobRun | None:
        with self._store.reading() as view:
            # Another model may have been activated, with another cutoff.
            self._window = view.models.active_window()
            was_set_back = clock_errors.stamp_ahead(view, job.name, self._clock())
        if was_set_back:
            with self._store.writing() as db:
                # Asked again, since every job finds it at once.
                if stamp := clock_errors.stamp_ahead(db, job.name, self._clock()):
                    clock_errors.recover(db, self._outbox, stamp, self._clock())
                    self.runner.forget_runs()
        return self.runner.attend(job)

    def _begin(self) -> None:
        sources = self._configuration.sources
        with self._store.writing() as db:
            self._outbox.begin(db)
            if sources:
                configured = {(source.name, subject) for source in sources for subject in source.subjects}
                db.sources.keep_only(configured)
            if not db.cursors.get(plan.BEGAN):
                db.cursors.put(plan.BEGAN, {"since": self._clock().isoformat()})
            self._window = db.models.active_window()

    def _jobs(self) -> list[Job]:
        configuration = self._configuration
        times = Timetables(configuration, lambda: self._window)
        planned = plan.planned_jobs(configuration, times)
        pulled = {
            plan.pull_job(source.name, subject): (source, subject)
            for source in configuration.sources
            for subject in source.subjects
        }
        awaited = {
            name: planned[name] for name, (_, subject) in pulled.items() if subject not in OPTIONAL_SUBJECTS
        }
        news = [name for name, (_, subject) in pulled.items() if subject == "news"]
        mornings = MorningJobs(self._store, self._outbox, times, awaited, news, self._clock)
        pulls = []
        for name, (source, subject) in pulled.items():
            job = Job(name, planned[name], partial(self._pull, source, subject), _PULL_RETRY[subject])
            pulls.append(replace(job, ready=mornings.ready_for_long_pull) if subject in _LONG_PULLS else job)
        monthly = MonthlyChallenger(
            self._store, self._settings, configuration.retraining, times.cutoff, self._clock
        )
        adapting = Readapting(self._store, self._settings, times.cutoff, self._clock)
        briefing = Briefing(
            self._store, self._outbox, configuration.watchlist, planned.get(plan.FORECAST), self._clock
        )
        others = [
            Job(
                plan.FORECAST,
                times.forecast,
                mornings.forecast,
                _MORNING_RETRY,
                mornings.ready_to_forecast,
                repeat=mornings.worth_repeating,
            ),
            Job(plan.BRIEF, times.brief, briefing.work, _MORNING_RETRY, briefing.ready),
            Job(plan.CUTOFF, times.cutoff, mornings.check_cutoff, _MORNING_RETRY),
            Job(plan.ADAPT, times.adapt, adapting.work, _ADAPT_RETRY, adapting.ready, most_attempts=3),
            Job(
                plan.CHALLENGER,
                times.monthly,
                monthly.work,
                _CHALLENGER_RETRY,
                monthly.ready,
                most_attempts=3,
            ),
        ]
        return pulls + [job for job in others if job.name in planned]

    def _errands(self) -> list[Callable[[], None]]:
        errands: list[Callable[[], None]] = []
        if self._configuration.webhooks:
            errands.append(self._outbox.announce_forecasts)
        for webhook in self._configuration.webhooks:
            send = WebhookSender(self._store, self._configuration, webhook)
            courier = Courier(self._store, fingerprint(webhook.url), host_of(webhook.url), send, self._clock)
            errands.append(courier.deliver)
        for notifier in self._notifiers:
            courier = Courier(self._store, notifier.receiver, notifier.name, notifier.send, self._clock)
            errands.append(courier.deliver)
        return errands

    def _pull(self, source: SourceConfig, subject: Subject, due: datetime) -> str:
        task = PullTask(self._store, source, subject, clock=self._clock)
        pull(task, self._vendors[source.name])
        return task.summary.counts()


@contextmanager
def open_duties(settings: Settings, configuration: Configuration, clock: Clock) -> Iterator[Duties]:
    with open_vendors(configuration.sources) as vendors, open_store(settings.database_url) as store:
        yield Duties(store, settings, configuration, vendors, clock)

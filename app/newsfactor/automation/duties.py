"""All that one replica attends to, put together from the configuration."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import partial

from newsfactor.automation import plan
from newsfactor.automation.delivery import Courier, shared_secret
from newsfactor.automation.mornings import MorningJobs
from newsfactor.automation.outbox import Outbox
from newsfactor.automation.retraining import Retraining
from newsfactor.automation.runner import Job, Runner
from newsfactor.automation.timetable import Timetables
from newsfactor.operations.forecasts.publishing import Clock
from newsfactor.operations.pulls.pull import pull
from newsfactor.operations.pulls.task import PullTask
from newsfactor.settings import OPTIONAL_SUBJECTS, Configuration, Settings, SourceConfig, Subject
from newsfactor.store.job_records import JobRun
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
_CHALLENGER_RETRY = timedelta(hours=6)
_SCHEDULE = "schedule"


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
        self._outbox = Outbox(store, configuration.webhooks, clock)
        self._since = self._begin()
        self._read_window()
        self.runner = Runner(store, self._outbox, clock)
        self.jobs = self._jobs()
        self.errands = self._errands()

    def attend(self, job: Job) -> JobRun | None:
        # Another model may have been activated, with another cutoff.
        self._read_window()
        return self.runner.attend(job)

    def _read_window(self) -> None:
        with self._store.reading() as db:
            self._window = plan.serving_window(db)

    def _begin(self) -> datetime:
        """Gives the time when the schedule first ran."""
        sources = self._configuration.sources
        with self._store.writing() as db:
            self._outbox.begin(db)
            if sources:
                configured = {(source.name, subject) for source in sources for subject in source.subjects}
                db.sources.keep_only(configured)
            cursors = db.cursors
            if not cursors.get(_SCHEDULE):
                cursors.put(_SCHEDULE, {"since": self._clock().isoformat()})
            return datetime.fromisoformat(cursors.get(_SCHEDULE)["since"])

    def _jobs(self) -> list[Job]:
        configuration = self._configuration
        times = Timetables(configuration.schedule, lambda: self._window)
        planned = plan.planned_jobs(configuration, times)
        pulls, awaited = [], {}
        for source in configuration.sources:
            for subject in source.subjects:
                name = plan.pull_job(source.name, subject)
                pulls.append(
                    Job(name, planned[name], partial(self._pull, source, subject), _PULL_RETRY[subject])
                )
                if subject not in OPTIONAL_SUBJECTS:
                    awaited[name] = planned[name]
        mornings = MorningJobs(self._store, self._outbox, awaited, self._clock)
        monthly = Retraining(self._settings, configuration.retraining, times.cutoff, self._since, self._clock)
        others = [
            Job(plan.FORECAST, times.forecast, mornings.forecast, _MORNING_RETRY, mornings.ready_to_forecast),
            Job(plan.CUTOFF, times.cutoff, mornings.check_cutoff, _MORNING_RETRY),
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
        for webhook in self._configuration.webhooks:
            own = webhook.secret and webhook.secret.get_secret_value()
            secret = own or shared_secret(self._store, self._configuration)
            errands.append(Courier(self._store, webhook, secret, self._clock).deliver)
        return [self._outbox.announce_forecasts, *errands] if errands else []

    def _pull(self, source: SourceConfig, subject: Subject, due: datetime) -> str:
        task = PullTask(self._store, source, subject, clock=self._clock)
        pull(task, self._vendors[source.name])
        return task.summary.counts()


@contextmanager
def open_duties(settings: Settings, configuration: Configuration, clock: Clock) -> Iterator[Duties]:
    with open_vendors(configuration.sources) as vendors, open_store(settings.database_url) as store:
        yield Duties(store, settings, configuration, vendors, clock)

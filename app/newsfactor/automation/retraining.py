"""The two monthly jobs that renew the model, adapting and the challenger. Both keep clear of mornings."""

from datetime import datetime, timedelta
from pathlib import Path

from newsfactor.automation.plan import Timetable, began_at
from newsfactor.automation.processes import in_background
from newsfactor.automation.runner import NothingToDoError
from newsfactor.errors import NewsfactorError
from newsfactor.market.calendar import Clock, trading_calendar
from newsfactor.operations.models import registry
from newsfactor.operations.models.registry import register, resolve_model, serving_name
from newsfactor.settings import RetrainingConfig, Settings
from newsfactor.store.store import Store

# Adapting begins no nearer to a cutoff than this, on either side.
_ADAPTING_CLEAR_OF_THE_CUTOFF = timedelta(minutes=90)
# The last hour's forecasts come from one model.
_ADAPTING_ENDS_BEFORE = timedelta(minutes=70)
_CHALLENGER_STARTS_BEFORE = timedelta(hours=8)
_CHALLENGER_ENDS_BEFORE = timedelta(hours=4)


class Readapting:
    """Adapts the serving model again, each month and for a new stock list."""

    def __init__(self, store: Store, settings: Settings, cutoffs: Timetable, clock: Clock) -> None:
        self._store, self._settings, self._cutoffs, self._clock = store, settings, cutoffs, clock

    def ready(self, due: datetime) -> bool:
        now = self._clock()
        return (
            min(self._cutoffs.next(now) - now, now - self._cutoffs.last(now)) >= _ADAPTING_CLEAR_OF_THE_CUTOFF
        )

    def work(self, due: datetime) -> str:
        deadline = self._cutoffs.next(self._clock()) - _ADAPTING_ENDS_BEFORE
        serving = resolve_model(self._store, None)
        with self._store.reading() as view:
            if registry.is_rolled_back(view, serving.id):
                raise NothingToDoError(
                    f"the model {serving.id} was put back by hand, and stays until a new one is activated, as by "
                    "`newsfactor adapt --activate`"
                )
            reason = registry.reason_to_adapt(view, serving)
            chosen, listed = registry.chosen_id(view, serving.id), registry.list_digest(view)
        if reason is None:
            raise NothingToDoError(f"the model {serving.id} is up to date")
        # From the chosen model, so that a year's adaptations do not pile their errors up.
        adapted = in_background(_adapt, self._settings, (chosen,), deadline, self._clock)
        with self._store.writing() as db:
            if serving_name(db) != serving.id:
                raise NothingToDoError("another model was activated meanwhile")
            if registry.list_digest(db) != listed:
                raise NewsfactorError("the stock list changed meanwhile")
            if (now := self._clock()) >= deadline:
                raise NewsfactorError("it ended too near the cutoff to change the model")
            registry.note_activation(db, adapted, chosen)
            if adapted != serving.id:
                db.models.activate(adapted, now)
        return f"{adapted} serves, since {reason}. To go back: newsfactor models activate {serving.id}"


def _adapt(store: Store, chosen: str) -> str:
    # Imported here, so that the service and the schedule do not carry the code for training.
    from newsfactor.operations.models.adapting import adapt_and_register

    model = resolve_model(store, chosen)
    # A shipped model may be gone after an upgrade, and is needed again next month.
    register(store, model, activate=False)
    return adapt_and_register(store, model).id


class MonthlyChallenger:
    def __init__(
        self, store: Store, settings: Settings, config: RetrainingConfig, cutoffs: Timetable, clock: Clock
    ) -> None:
        self._settings, self._config, self._cutoffs = settings, config, cutoffs
        self._store, self._clock = store, clock

    def ready(self, due: datetime) -> bool:
        """One that downtime has delayed waits for an evening or a weekend."""
        calendar, now = trading_calendar(), self._clock()
        trading = now < calendar.close(calendar.session_of(self._cutoffs.last(now)))
        has_time = self._cutoffs.next(now) - now >= _CHALLENGER_STARTS_BEFORE
        return self._began_after(due) or (has_time and not trading)

    def work(self, due: datetime) -> str:
        if self._began_after(due):
            raise NothingToDoError("the schedule began after this month's turn")
        deadline = self._cutoffs.next(self._clock()) - _CHALLENGER_ENDS_BEFORE
        arguments = (self._config, self._settings.cache_dir)
        return in_background(_challenge, self._settings, arguments, deadline, self._clock)

    def _began_after(self, due: datetime) -> bool:
        with self._store.reading() as db:
            return due < began_at(db)


def _challenge(store: Store, config: RetrainingConfig, cache_dir: Path) -> str:
    # Imported here, so that the service and the schedule do not carry the code for training.
    from newsfactor.operations.models.challenger import challenge

    return challenge(store, config.test_days, config.promote, cache_dir).text

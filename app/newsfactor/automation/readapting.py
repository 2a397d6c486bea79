"""Adapts the serving model again, each month and for a new stock list, well away from the cutoff."""

from datetime import datetime, timedelta

from newsfactor.automation.plan import Timetable
from newsfactor.automation.processes import in_background
from newsfactor.automation.runner import NothingToDoError
from newsfactor.errors import NewsfactorError
from newsfactor.operations.forecasts.publishing import Clock
from newsfactor.operations.models import registry
from newsfactor.operations.models.registry import register, resolve_model, serving_name
from newsfactor.settings import Settings
from newsfactor.store.store import Store

# It begins no nearer to a cutoff than this, on either side.
_CLEAR_OF_THE_CUTOFF = timedelta(minutes=90)
# The last hour's forecasts come from one model.
_ENDS_BEFORE_THE_CUTOFF = timedelta(minutes=70)


class Readapting:
    def __init__(self, store: Store, settings: Settings, cutoffs: Timetable, clock: Clock) -> None:
        self._store, self._settings, self._cutoffs, self._clock = store, settings, cutoffs, clock

    def ready(self, due: datetime) -> bool:
        now = self._clock()
        return min(self._cutoffs.next(now) - now, now - self._cutoffs.last(now)) >= _CLEAR_OF_THE_CUTOFF

    def work(self, due: datetime) -> str:
        deadline = self._cutoffs.next(self._clock()) - _ENDS_BEFORE_THE_CUTOFF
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

"""The monthly challenger, which keeps clear of mornings."""

from datetime import datetime, timedelta
from pathlib import Path

from newsfactor.automation.plan import Timetable, began_at
from newsfactor.automation.processes import in_background
from newsfactor.automation.runner import NothingToDoError
from newsfactor.market.calendar import trading_calendar
from newsfactor.operations.forecasts.publishing import Clock
from newsfactor.settings import RetrainingConfig, Settings
from newsfactor.store.store import Store

_STARTS_BEFORE_THE_CUTOFF = timedelta(hours=8)
_ENDS_BEFORE_THE_CUTOFF = timedelta(hours=4)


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
        has_time = self._cutoffs.next(now) - now >= _STARTS_BEFORE_THE_CUTOFF
        return self._began_after(due) or (has_time and not trading)

    def work(self, due: datetime) -> str:
        if self._began_after(due):
            raise NothingToDoError("the schedule began after this month's turn")
        deadline = self._cutoffs.next(self._clock()) - _ENDS_BEFORE_THE_CUTOFF
        arguments = (self._config, self._settings.cache_dir)
        return in_background(_challenge, self._settings, arguments, deadline, self._clock)

    def _began_after(self, due: datetime) -> bool:
        with self._store.reading() as db:
            return due < began_at(db)


def _challenge(store: Store, config: RetrainingConfig, cache_dir: Path) -> str:
    # Imported here, so that the service and the schedule do not carry the code for training.
    from newsfactor.operations.models.challenger import challenge

    return challenge(store, config.test_days, config.promote, cache_dir).text

"""The monthly challenger, in a process of its own that yields the processor and keeps clear of mornings."""

import multiprocessing
import os
from datetime import datetime, timedelta
from multiprocessing.connection import Connection

from threadpoolctl import threadpool_limits

from newsfactor.automation.plan import began_at
from newsfactor.automation.processes import when_parent_dies
from newsfactor.automation.runner import NothingToDoError
from newsfactor.automation.timetable import Timetable
from newsfactor.errors import InputError, NewsfactorError
from newsfactor.market.calendar import trading_calendar
from newsfactor.operations.forecasts.publishing import Clock
from newsfactor.settings import RetrainingConfig, Settings
from newsfactor.store.store import Store, open_store

_STARTS_BEFORE_THE_CUTOFF = timedelta(hours=8)
_ENDS_BEFORE_THE_CUTOFF = timedelta(hours=4)
_LOOK_EVERY_SECONDS = 5


class Retraining:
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
        context = multiprocessing.get_context("spawn")
        answers, to_parent = context.Pipe(duplex=False)
        process = context.Process(target=_challenge, args=(self._settings, self._config, to_parent))
        process.start()
        to_parent.close()
        try:
            while not answers.poll(_LOOK_EVERY_SECONDS):
                if self._clock() >= deadline:
                    raise NewsfactorError("training was stopped, to keep the morning clear")
            answer: str | Exception = answers.recv()
        except EOFError:
            raise NewsfactorError(
                "the training process died; the log says why, unless memory ran out"
            ) from None
        finally:
            process.kill()
            process.join()
            answers.close()
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _began_after(self, due: datetime) -> bool:
        with self._store.reading() as db:
            return due < began_at(db)


def _challenge(settings: Settings, config: RetrainingConfig, to_parent: Connection) -> None:
    # Imported here, so that the service and the schedule do not carry the code for training.
    from newsfactor.operations.models.challenger import challenge

    when_parent_dies(lambda: os._exit(1))
    threadpool_limits(1)
    if hasattr(os, "nice"):
        os.nice(19)
    answer: str | Exception
    try:
        with open_store(settings.database_url) as store:
            answer = challenge(store, config.test_days, config.promote, settings.cache_dir).text
    except InputError as error:
        answer = NothingToDoError(str(error))
    except NewsfactorError as error:
        answer = NewsfactorError(str(error))
    to_parent.send(answer)

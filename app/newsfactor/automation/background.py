"""Runs work on a model in a process of its own, which yields the processor and is stopped before a morning."""

import multiprocessing
import os
from collections.abc import Callable
from datetime import datetime
from multiprocessing.connection import Connection

from threadpoolctl import threadpool_limits

from newsfactor.automation.processes import when_parent_dies
from newsfactor.automation.runner import NothingToDoError
from newsfactor.errors import InputError, NewsfactorError
from newsfactor.operations.forecasts.publishing import Clock
from newsfactor.settings import Settings
from newsfactor.store.store import open_store

_LOOK_EVERY_SECONDS = 1


def in_background(
    task: Callable[..., str],
    settings: Settings,
    arguments: tuple[object, ...],
    deadline: datetime,
    clock: Clock,
) -> str:
    """`task` gets a store and the `arguments`. If it refuses its input, the job is skipped."""
    context = multiprocessing.get_context("spawn")
    answers, to_parent = context.Pipe(duplex=False)
    process = context.Process(target=_run, args=(task, settings, arguments, to_parent))
    process.start()
    to_parent.close()
    try:
        while not answers.poll(_LOOK_EVERY_SECONDS):
            if clock() >= deadline:
                raise NewsfactorError("training was stopped, to keep the morning clear")
        answer: str | Exception = answers.recv()
    except EOFError:
        raise NewsfactorError("the training process died; the log says why, unless memory ran out") from None
    finally:
        process.kill()
        process.join()
        answers.close()
    if isinstance(answer, Exception):
        raise answer
    return answer


def _run(
    task: Callable[..., str], settings: Settings, arguments: tuple[object, ...], to_parent: Connection
) -> None:
    when_parent_dies(lambda: os._exit(1))
    threadpool_limits(1)
    if hasattr(os, "nice"):
        os.nice(19)
    answer: str | Exception
    try:
        with open_store(settings.database_url) as store:
            answer = task(store, *arguments)
    except InputError as error:
        answer = NothingToDoError(str(error))
    except NewsfactorError as error:
        answer = NewsfactorError(str(error))
    to_parent.send(answer)

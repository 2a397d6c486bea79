"""What every process needs, and work on a model in a process of its own. Logs are one JSON object a line."""

import json
import logging
import logging.config
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from datetime import UTC, datetime
from multiprocessing.connection import Connection
from typing import Any

from threadpoolctl import threadpool_limits

from newsfactor.automation.runner import NothingToDoError
from newsfactor.errors import InputError, NewsfactorError
from newsfactor.market.calendar import Clock
from newsfactor.settings import Settings
from newsfactor.store.store import open_store

_LOOK_EVERY_SECONDS = 1


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "pid": record.process,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def log_config(level: str) -> dict[str, Any]:
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"json": {"()": f"{__name__}.JsonFormatter"}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {name: {"level": level.upper()} for name in ("newsfactor", "uvicorn.error")},
    }


def when_parent_dies(action: Callable[[], object]) -> None:
    """A killed parent cannot end its children, which would keep its port and its locks."""
    if parent := multiprocessing.parent_process():

        def watch() -> None:
            parent.join()
            action()

        threading.Thread(target=watch, daemon=True).start()


def become_helper_process(log_level: str) -> None:
    """For a process that works beside the polls, until the service ends it."""
    # A terminal or service manager signals the whole group, and the service then ends this process itself.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    logging.config.dictConfig(log_config(log_level))
    # The products are small, and idle BLAS threads spin on the cores that polling needs.
    threadpool_limits(1)
    # Enough for a poll to get a core first, and too little to starve a post on a busy machine.
    if hasattr(os, "nice"):
        os.nice(5)


def in_background(
    task: Callable[..., str],
    settings: Settings,
    arguments: tuple[object, ...],
    deadline: datetime,
    clock: Clock,
) -> str:
    """Runs `task` in a process that yields the processor, and stops it at the `deadline`, before a morning.

    `task` gets a store and the `arguments`. If it refuses its input, the job is skipped.
    """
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

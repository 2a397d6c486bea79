"""What all commands share: the spelling of options, progress, and the configured database."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from newsfactor.messages import Progress, spell

if TYPE_CHECKING:
    from newsfactor.store.store import Store

_SECONDS_A_LINE = 3
# Python cannot name an argument `from`.
_FLAGS = {"start": "from", "end": "to"}


@contextmanager
def database(*, create: bool = True) -> Iterator["Store"]:
    """Without `create`, a SQLite file that does not exist is read as empty."""
    from newsfactor.settings import Settings
    from newsfactor.store.store import open_or_empty, open_store

    with (open_store if create else open_or_empty)(Settings().database_url) as store:
        yield store


def as_flag(name: str, value: str) -> str:
    flag = _FLAGS.get(name, name).replace("_", "-")
    return f"--{flag} {value}".rstrip()


def with_flags(message: str) -> str:
    return spell(message, as_flag)


def say(message: str) -> None:
    """On standard error, which leaves standard output to results."""
    print(with_flags(message), file=sys.stderr, flush=True)


@contextmanager
def shown_progress() -> Iterator[Progress]:
    """Each step gets a line. Shares are a bar on a terminal, and in a log a line every few seconds."""
    if not sys.stderr.isatty():
        yield _LoggedProgress()
        return
    import rich.console
    import rich.markup
    import rich.progress

    with rich.progress.Progress(console=rich.console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=1, visible=False)

        def show(step: str, share: float | None = None) -> None:
            if share is None:
                say(step)
            bar.update(task, description=rich.markup.escape(step), completed=share, visible=share is not None)

        yield show


class _LoggedProgress:
    def __init__(self) -> None:
        self._due = time.monotonic() + _SECONDS_A_LINE

    def __call__(self, step: str, share: float | None = None) -> None:
        if share is None:
            say(step)
        elif time.monotonic() >= self._due:
            self._due = time.monotonic() + _SECONDS_A_LINE
            say(f"{share:4.0%} {step}")

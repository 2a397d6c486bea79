"""Errors, warnings, progress and tables for someone who works in Python, at a console or in Jupyter."""

import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from html import escape
from pathlib import Path

import pandas as pd

from newsfactor.errors import NewsfactorError
from newsfactor.messages import Caveat, NewsfactorWarning, Progress, silent, spell
from newsfactor.report.text_table import TextTable

_PACKAGE = Path(__file__).parents[1]
_SWITCHES = frozenset({"exact_midnight", "first_times", "morning_edition", "unbounded"})
# Advice to run a command, which would fill or show a database that is not in use.
_COMMAND_ADVICE = re.compile(r"; [^;`]*`newsfactor [^`]*`[^;.]*")

Block = str | TextTable


def as_argument(name: str, value: str) -> str:
    if name == "column":
        role, _, column = value.partition("=")
        return f"columns={{{role!r}: {repr(column) if column else '...'}}}"
    name = "day" if name == "date" else name
    if value:
        return f"{name}={value if value.isdecimal() else repr(value)}"
    return f"{name}=True" if name in _SWITCHES else f"{name}=..."


def in_python(message: str, reader: str = "") -> str:
    """`reader` is the class, such as `News`, that takes the options which the message names."""

    def spelling(name: str, value: str) -> str:
        return f"nf.{reader}(frame, {as_argument(name, value)})" if reader else as_argument(name, value)

    return _COMMAND_ADVICE.sub("", spell(message, spelling))


@contextmanager
def worded_errors(reader: str = "") -> Iterator[None]:
    try:
        yield
    except NewsfactorError as error:
        error.args = (in_python(str(error), reader),)
        raise


def warn(caveats: Iterable[Caveat], reader: str = "", *, fold_notes: bool = False) -> dict[str, str]:
    """Issues each as a warning at the user's own line, and gives the messages by code, folded ones too."""
    frame, level = sys._getframe(), 1
    while frame.f_back and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
        frame, level = frame.f_back, level + 1
    messages: dict[str, str] = {}
    for caveat in dict.fromkeys(caveats):
        message = in_python(caveat.message, reader)
        if not (fold_notes and caveat.level == "note"):
            warnings.warn(NewsfactorWarning(message, caveat.code), stacklevel=level)
        messages[caveat.code] = f"{messages[caveat.code]}\n{message}" if caveat.code in messages else message
    return messages


def progress_for(verbose: bool) -> Progress:
    return _print_step if verbose else silent


def _print_step(step: str, share: float | None = None, /) -> None:
    if share is None:
        print(in_python(step), file=sys.stderr, flush=True)


def as_html(blocks: Iterable[Block]) -> str:
    # MathJax would take the text between two dollar signs for a formula.
    inside = "\n".join(map(_html, blocks))
    return f'<div class="tex2jax_ignore mathjax_ignore">{inside}</div>'


def as_text(blocks: Iterable[Block]) -> str:
    return "\n\n".join(
        block if isinstance(block, str) else f"{block.title}\n{_frame(block).to_string(index=False)}"
        for block in blocks
    )


def _html(block: Block) -> str:
    if isinstance(block, str):
        return f"<p>{escape(block)}</p>"
    note = f"<p><small>{escape(block.note)}</small></p>" if block.note else ""
    return f"<h4>{escape(block.title)}</h4>{_frame(block).to_html(index=False, border=0, escape=True)}{note}"


def _frame(table: TextTable) -> pd.DataFrame:
    return pd.DataFrame(table.rows, columns=list(table.headers))

"""What a task tells its user besides its result: warnings, progress, and the options that a message names.

The command line writes `--date-order dmy`, Python `date_order="dmy"`, and a request may have no such option at all.
So a message marks the option, and each front spells the marks as it shows the message.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

# From an option's name and its value, which may be empty, to the words for them.
Spelling = Callable[[str, str], str]

_MARK = re.compile(r"‹([a-z_]+) ?([^‹›]*)›")
_ESCAPED_MARKS = str.maketrans({"‹": r"\u2039", "›": r"\u203a"})

Level = Literal["warning", "note"]

# These hold morning after morning, so they say nothing of this one. Any other code is a warning.
_NOTES = frozenset(
    {
        "in_sample",
        "no_market_reports",
        "no_open_to_close_skill",
        "no_recent_price",
        "quotes_of_other_stocks",
        "renamed_ticker",
        "short_history",
        "short_price_history",
        "stale_model",
        "stale_stocks",
        "unlike_source",
        "untimed_articles",
    }
)


def option(name: str, value: object = "") -> str:
    """`name` is spelled as in Python, such as `date_order`."""
    return f"‹{name} {without_marks(str(value))}›" if value != "" else f"‹{name}›"


def spell(message: str, spelling: Spelling) -> str:
    return _MARK.sub(lambda mark: spelling(mark[1], mark[2]), message)


def without_marks(text: str) -> str:
    """For a user's own text that a message quotes, so that it is never taken for an option."""
    return text.translate(_ESCAPED_MARKS)


@dataclass(frozen=True)
class Caveat:
    """`code` is for programs and never changes. `message` is for people.

    `level` is `warning` if someone should act or distrust this morning, and `note` if not.
    """

    code: str
    message: str
    level: Level = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", "note" if self.code in _NOTES else "warning")

    def spelled(self, spelling: Spelling) -> "Caveat":
        return Caveat(self.code, spell(self.message, spelling))


class NewsfactorWarning(UserWarning):
    """Something to know about an input or a result. `code` is for programs, and never changes."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


class Progress(Protocol):
    def __call__(self, step: str, share: float | None = None, /) -> object:
        """With `share`, the part done of a step that reports often. Without, a step that is worth a line."""


def silent(step: str, share: float | None = None, /) -> None:
    """For callers that show nothing."""


def first_few(items: Sequence[object], most: int = 10, others: str = "{:,} more") -> str:
    """Such as "AAPL, MSFT and 3 more"."""
    named = ", ".join(map(str, items[:most]))
    return f"{named} and {others.format(len(items) - most)}" if len(items) > most else named


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"

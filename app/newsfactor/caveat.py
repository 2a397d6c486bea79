"""A warning that travels with a result, and its form as a Python warning."""

from dataclasses import dataclass, field
from typing import Literal

from newsfactor.option_names import Spelling, spell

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

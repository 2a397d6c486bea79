"""What a training run is asked to do."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, Field

from newsfactor.errors import InputError
from newsfactor.market.calendar import Window
from newsfactor.messages import option

Preset = Literal["default", "paper"]

_OPEN_MINUTE = 9 * 60 + 30


class Span(BaseModel, frozen=True):
    """Calendar days, both ends included."""

    first: date
    last: date

    def __init__(self, first: date, last: date) -> None:
        super().__init__(first=first, last=last)

    @classmethod
    def parse(cls, text: str) -> "Span":
        try:
            first, last = map(date.fromisoformat, text.split(":"))
        except ValueError:
            raise InputError(f"{text!r} is not a span of days; write it as 2008-01-01:2011-12-31") from None
        if first > last:
            raise InputError(f"the span {text} ends before it begins")
        return cls(first, last)

    def __str__(self) -> str:
        return f"{self.first}:{self.last}"


class TrainingOptions(BaseModel, frozen=True):
    """Validation days only choose settings, unless `refit` asks for a last fit on them too."""

    preset: Preset = "default"
    refit: bool = False
    factors: int = Field(10, ge=1)
    words: int | None = Field(None, ge=1)
    minutes_before_open: int = Field(5, ge=0)
    solver: Literal["alternating", "admm"] = "alternating"
    bounded: bool = True

    @property
    def window(self) -> Window:
        return Window(
            "previous_cutoff" if self.preset == "paper" else "previous_close", self.minutes_before_open
        )


class Plan(TrainingOptions, frozen=True):
    train: Span
    validation: Span


def minutes_before_open(cutoff: str) -> int:
    """For a New York time such as `08:00`."""
    try:
        time = datetime.strptime(cutoff, "%H:%M").time()  # noqa: DTZ007 (a time of day, with no zone)
    except ValueError:
        raise InputError(f"{option('cutoff', cutoff)} is not a time such as 08:00") from None
    minutes = _OPEN_MINUTE - 60 * time.hour - time.minute
    if minutes < 0:
        raise InputError(
            f"{option('cutoff', cutoff)} is after the open at 09:30, when news already reports the day"
        )
    return minutes

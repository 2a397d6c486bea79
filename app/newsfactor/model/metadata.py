"""The JSON part of a model file: what its training run was asked to do, and what that run recorded."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Literal, Protocol

from pydantic import BaseModel, Field, JsonValue

from newsfactor.errors import InputError
from newsfactor.market.calendar import Window
from newsfactor.market.records import Stock
from newsfactor.messages import option
from newsfactor.news.terms.intensities import Features
from newsfactor.trading.limits import LimitRules

Preset = Literal["default", "paper"]

_OPEN_MINUTE = 9 * 60 + 30

FORMAT_VERSION = 3
# `simulate` gives these to its stocks, and a model that is trained on any of them is labelled synthetic.
SYNTHETIC_SECTORS = ("Synthetic Energy", "Synthetic Finance", "Synthetic Health", "Synthetic Technology")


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


def is_synthetic(stocks: Sequence[Stock]) -> bool:
    return any(stock.sector in SYNTHETIC_SECTORS for stock in stocks)


class Run(Protocol):
    @property
    def converged(self) -> bool: ...
    @property
    def iterations(self) -> int: ...


class Convergence(BaseModel, frozen=True):
    converged: bool
    iterations: int

    @classmethod
    def of(cls, runs: Sequence["Run"]) -> "Convergence":
        return cls(
            converged=all(run.converged for run in runs), iterations=sum(run.iterations for run in runs)
        )


class Ancestor(BaseModel, frozen=True):
    """A model that lent its weights, and the days that it had learned from."""

    id: str
    seen: Span


class StockList(BaseModel, frozen=True):
    """The day on which a list of stocks was current, and how many companies have been put on it since."""

    as_of: date
    added: int = 0


class Metadata(BaseModel, frozen=True):
    """`penalties`, `search` and `validation_scores` are for people to read. No forecast depends on them.

    `seen_until` is the last day of news that the weights know, and `stocks_as_of` that of the prices behind the
    stocks' loadings. `fresh_reports` is how many reports on US futures a training morning had. `stock_list` is
    there if the list is known to have a date of its own.
    """

    format_version: int = FORMAT_VERSION
    preset: Preset
    synthetic: bool
    train: Span
    validation: Span
    seen_until: date
    plan: Plan
    window: Window
    features: Features
    words: int
    pairs: int
    penalties: dict[str, JsonValue]
    convergence: Convergence
    search: dict[str, JsonValue]
    validation_scores: dict[str, JsonValue]
    # These came with format 2.
    parts: tuple[str, ...]
    stocks_as_of: date
    priors: tuple[Ancestor, ...] = ()
    adapted_from: str | None = None
    fresh_reports: float | None = None
    open_to_close_skill: bool = True
    limits: LimitRules = LimitRules()
    # With format 3.
    stock_list: StockList | None = None

    @property
    def dated_list(self) -> StockList:
        return self.stock_list or StockList(as_of=self.stocks_as_of)

    @property
    def learned_from(self) -> str:
        """In words, the days that shaped the model. Validation days did, by choosing its settings or by a refit."""
        own = Span(self.train.first, min(self.validation.last, self.seen_until))
        spans = sorted({own, *(prior.seen for prior in self.priors)}, key=lambda span: span.first)
        return "news of " + " and ".join(f"{span.first} to {span.last}" for span in spans)

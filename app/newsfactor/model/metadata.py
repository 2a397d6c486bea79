"""The JSON part of a model file."""

from collections.abc import Sequence
from datetime import date

from pydantic import BaseModel, JsonValue

from newsfactor.market.calendar import Window
from newsfactor.model.plan import Plan, Preset, Span
from newsfactor.news.intensities import Features
from newsfactor.solvers.objective import Fit

FORMAT_VERSION = 1


class Convergence(BaseModel, frozen=True):
    converged: bool
    iterations: int

    @classmethod
    def of(cls, runs: Sequence["Convergence | Fit"]) -> "Convergence":
        return cls(
            converged=all(run.converged for run in runs), iterations=sum(run.iterations for run in runs)
        )


class Metadata(BaseModel, frozen=True):
    """`penalties`, `search` and `validation_scores` are for people to read. No forecast depends on them."""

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

"""What either preset hands back."""

from dataclasses import dataclass

from pydantic import JsonValue

from newsfactor.model.formula import Array, Weights
from newsfactor.model.metadata import Convergence
from newsfactor.news.intensities import Baseline, Features


@dataclass(frozen=True)
class Outcome:
    """`validation_forecasts` is 2 × validation days × stocks, from a fit on the training days alone."""

    features: Features
    baseline: Baseline
    weights: Weights
    validation_forecasts: Array
    penalties: dict[str, JsonValue]
    convergence: Convergence
    search: dict[str, JsonValue]

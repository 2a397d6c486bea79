"""What either preset hands back."""

from collections.abc import Mapping
from dataclasses import dataclass

from pydantic import JsonValue

from newsfactor.market.horizons import ByHorizon
from newsfactor.model.forecasting import Sums
from newsfactor.model.inputs import Array, Inputs
from newsfactor.model.metadata import Convergence
from newsfactor.news.terms.intensities import Features


@dataclass(frozen=True)
class Outcome:
    """`inputs` has the final loadings, and `parts` the final weights.

    `tested` holds forecasts from fits on earlier days, and NaN on the days that have none. `day_weights` says how
    much each of those days counts. `unaided` is validation days × stocks: forecasts that owe nothing to those days,
    not even a setting.
    """

    features: Features
    inputs: Inputs
    parts: Mapping[str, ByHorizon[Array]]
    tested: Sums
    day_weights: Array
    unaided: ByHorizon[Array]
    open_to_close_skill: bool
    penalties: dict[str, JsonValue]
    convergence: Convergence
    search: dict[str, JsonValue]

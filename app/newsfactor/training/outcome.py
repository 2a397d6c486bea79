"""What either preset hands back, and its scores on the validation days."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

import pandas as pd
from pydantic import JsonValue

from newsfactor.market.horizons import HORIZONS, ByHorizon
from newsfactor.model.forecasting import Sums
from newsfactor.model.inputs import Array, Inputs
from newsfactor.model.metadata import Convergence
from newsfactor.news.terms.intensities import Features
from newsfactor.scoring.scores import accuracy, always_up_accuracy, gain_over_always_up, rank_ic
from newsfactor.training.sample import Sample


def validation_scores(sample: Sample, forecasts: ByHorizon[Array]) -> dict[str, JsonValue]:
    scores: dict[str, JsonValue] = {}
    for name, score in (("accuracy", accuracy), ("always_up", always_up_accuracy), ("rank_ic", rank_ic)):
        estimates = (
            score(pd.DataFrame(forecast), pd.DataFrame(returns[sample.validation]))
            for forecast, returns in zip(forecasts, sample.returns, strict=True)
        )
        scores[name] = {
            horizon: asdict(estimate) if estimate else None
            for horizon, estimate in zip(HORIZONS, estimates, strict=True)
        }
    return scores


def shows_open_to_close_skill(sample: Sample, forecast: Array) -> bool:
    """The 95% interval of the rank IC, or of the gain over always-up, lies above zero."""
    if not forecast.any():
        return False
    pair = pd.DataFrame(forecast), pd.DataFrame(sample.returns.open_to_close[sample.validation])
    return any(found and found.above_zero for found in (rank_ic(*pair), gain_over_always_up(*pair)))


@dataclass(frozen=True)
class PresetFit:
    """`inputs` has the final loadings, and `parts` the final weights.

    `tested` holds forecasts from fits on earlier days, and NaN on the days that have none. `day_weights` says how
    much each of those days counts. `out_of_sample` is validation days × stocks: forecasts that owe nothing to those
    days, not even a setting.
    """

    features: Features
    inputs: Inputs
    parts: Mapping[str, ByHorizon[Array]]
    tested: Sums
    day_weights: Array
    out_of_sample: ByHorizon[Array]
    open_to_close_skill: bool
    penalties: dict[str, JsonValue]
    convergence: Convergence
    search: dict[str, JsonValue]
    trust: Array | None = None

"""Scores on the validation days, and whether they show any skill in the hours that can be traded."""

from dataclasses import asdict

import pandas as pd
from pydantic import JsonValue

from newsfactor.market.horizons import HORIZONS, ByHorizon
from newsfactor.model.inputs import Array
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

"""What the earnings calendar and quotes do to an expected move. Without them, every measure here is 0.

    log(adjusted move / move) = weights · measures

The weights start from stated values, and are fitted so that the 80% interval holds in every kind of case.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from newsfactor.dataset.known_at_cutoff import ReportDays
from newsfactor.market.exposures import SWINGS, Exposures
from newsfactor.market.horizons import ByHorizon
from newsfactor.model.inputs import Array
from newsfactor.model.parts.quotes import QuoteUpdate
from newsfactor.model.wording import Arrays

INTERVAL = 0.8
# The mean size of a reaction to a report, in deviations. It counts as this many of a stock's own.
_USUAL_REACTION, _USUAL_REPORTS = 2.2, 3
_FACTOR_RANGE = np.log(0.2), np.log(8.0)
_RIDGE = 30.0
# The width, in logs, over which the loss's corner is rounded.
_ROUNDING = 0.05

# Each measure with its stated weights, from close to close and from open to close.
STATED = {
    "calendar": {
        "reported overnight": (0.9, 0.6),
        "the same, times how far it answered earlier reports": (0.6, 0.3),
        "the same, times what the news already raised": (-0.7, -0.7),
        "reported the day before": (0.1, 0.1),
        "reports tonight": (0.0, 0.0),
        "no report is near": (0.0, 0.0),
        "no report is near, times what the news raised": (-0.1, -0.1),
    },
    "quotes": {
        "other stocks have quotes": (-0.12, 0.0),
        "the market has moved far": (0.1, 0.1),
        "it has a quote": (0.0, 0.0),
        "it has a quote, times what was already raised": (-0.4, -0.1),
        "its quote has moved far": (0.2, 0.25),
    },
}
STATED["baseline"] = {
    "always": (-0.05, -0.2),
    **dict(zip(SWINGS, [(0.4, 0.4), (0.3, 0.3), (0.0, 0.0), (0.0, 0.0)], strict=True)),
    **STATED["calendar"],
}


class Measures(NamedTuple):
    """`values` has a row for each stock-day that `where` (days × stocks) marks. The others are not adjusted."""

    where: NDArray[np.bool_]
    values: Array

    @classmethod
    def of(cls, where: NDArray[np.bool_], *columns: Array | NDArray[np.bool_]) -> "Measures":
        return cls(where, np.nan_to_num(np.column_stack(columns).astype(float, copy=False), copy=False))

    def adjust(self, moves: Array, weights: Array) -> Array:
        if not len(self.values):
            return moves
        adjusted = moves.copy()
        adjusted[self.where] *= np.exp((self.values @ weights).clip(*_FACTOR_RANGE))
        return adjusted


def calendar_measures(
    reports: ReportDays, volatility: Array, moves: Array, where: NDArray[np.bool_]
) -> Measures:
    """`moves` are the expected moves so far."""
    overnight, tonight, day_before, _, count, reaction = (values[where] for values in reports)
    deviation, raised = volatility[where], np.log(moves[where] / volatility[where]).clip(0)
    own_reaction = (count * reaction / (_USUAL_REACTION * deviation) + _USUAL_REPORTS) / (
        count + _USUAL_REPORTS
    )
    quiet = (reports.in_calendar & ~(reports.overnight | reports.day_before))[where]
    columns = (
        overnight,
        overnight * np.log(own_reaction),
        overnight * raised,
        day_before,
        tonight,
        quiet,
        quiet * raised,
    )
    return Measures.of(where, *columns)


def quote_measures(update: QuoteUpdate, exposures: Exposures, gap: Array, moves: Array) -> Measures:
    """`gap` is the news forecast's part beyond the market's."""
    where = update.coverage > 0
    market, peers, own, seen, coverage = (values[where] for values in update)
    deviation = exposures.volatility[where]
    return Measures.of(
        where,
        coverage,
        np.log1p(np.abs(market) / deviation),
        seen,
        seen * np.log(moves[where] / deviation).clip(0),
        seen * np.log1p(np.abs(gap[where] + peers + own) / deviation),
    )


def baseline_measures(reports: ReportDays, exposures: Exposures) -> Measures:
    """Of prices and the calendar alone, to adjust the volatility. A backtest sets the model's sizes against these."""
    volatility = exposures.volatility
    where = np.isfinite(volatility)
    calendar = calendar_measures(reports, volatility, volatility, where).values
    columns = (np.ones((len(calendar), 1)), exposures.swings[where], calendar)
    return Measures(where, np.concatenate(columns, axis=1, dtype=exposures.precision))


@dataclass(frozen=True)
class SizeAdjustments:
    """Each follows its entry of `STATED`."""

    calendar: ByHorizon[Array]
    quotes: ByHorizon[Array]
    baseline: ByHorizon[Array]

    @classmethod
    def load(cls, arrays: Arrays) -> "SizeAdjustments":
        """Stated weights stand in for any that `arrays` lacks."""
        stated = {name: np.transpose(list(measures.values())) for name, measures in STATED.items()}
        return cls(**{name: ByHorizon(*arrays.get(f"size_{name}", each)) for name, each in stated.items()})

    def arrays(self) -> Arrays:
        return {f"size_{name}": np.stack(weights) for name, weights in vars(self).items()}


def fit_adjustment(measures: Measures, misses: Array, day_weights: Array, centre: Array) -> Array:
    """A quantile regression, drawn toward `centre`. `misses` (days × stocks) are errors in half widths."""
    weights = np.broadcast_to(day_weights[:, None], misses.shape)[measures.where]
    logs = np.log(np.maximum(np.abs(misses[measures.where]), 1e-6))
    used = np.isfinite(logs) & (weights > 0)
    # Rows that are not used weigh nothing, which spares a copy of the others.
    values, logs, weights = measures.values, np.where(used, logs, 0), weights * used
    unit = (np.einsum("i,ij,ij->j", weights, values, values) + _RIDGE) ** -0.5

    def loss(steps: Array) -> tuple[float, Array]:
        change = unit * steps
        beyond = logs - values @ (centre + change).astype(values.dtype)
        pinball = _ROUNDING * np.logaddexp(0, beyond / _ROUNDING) - (1 - INTERVAL) * beyond
        pull = weights * (special.expit(beyond / _ROUNDING) - (1 - INTERVAL))
        gradient = _RIDGE * change - pull.astype(values.dtype, copy=False) @ values
        return float(weights @ pinball + _RIDGE * change @ change / 2), unit * gradient

    return np.asarray(centre + unit * optimize.minimize(loss, 0 * centre, jac=True, method="L-BFGS-B").x)

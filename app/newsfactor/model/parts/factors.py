"""The paper's forecast, U W y: the morning's terms move a few factors, and the factors move stocks.

`PaperFactors` is that alone. For stock i, with volatility σᵢ and market exposure bᵢ, the default preset has two
parts, which share W:

    market   bᵢ (W y)₀
    sectors  σᵢ Σₖ₌₁ (Uᵢₖ − centreₖ) (W y)ₖ

It takes U from how stocks move together, and then fits each row of W as a lasso. Fitted jointly on real returns,
U's columns all come out as the market, since copies of a factor cost less penalty than the factor alone. Taking U
from returns keeps them apart, and gives each its own level of noise.
"""

from abc import abstractmethod

import numpy as np

from newsfactor.market.horizons import ByHorizon
from newsfactor.model.inputs import Array, Inputs, Loadings, Moves
from newsfactor.model.metadata import Convergence
from newsfactor.model.parts.part import Breakdown, Candidate, FittedPart, Label, Part, TrainingSet, with_prior
from newsfactor.model.wording import Arrays, Wording
from newsfactor.solvers.factorization import Design, Penalty, Problem, column_norms
from newsfactor.solvers.path import Solver, solve_path

# A lasso keeps one of several terms that say the same, and is then deaf to other wording. So each theme also gets
# this share of the weight that it would have alone.
_THEME_SHARE = 0.04

# Penalties, as the t statistic that the most variable term needs to enter a factor.
THRESHOLDS = (4.5, 3.0, 2.0, 1.4, 1.0)
_TOLERANCE = 1e-4
_VARIMAX_PASSES = 50
# In deviations of each series. A few days of crisis would otherwise choose all the terms.
_LARGEST_FACTOR_MOVE = 2.5


class _Factors(Part):
    """The weights are some `rows` of W: factors × terms."""

    stored_as = "W"
    reads_stories = False
    rows = slice(None)

    @abstractmethod
    def returns(self, factors: Array, inputs: Inputs) -> Array:
        """From days × factors to days × stocks."""

    def labels(self, wording: Wording) -> list[Label]:
        vocabulary = wording.vocabulary
        return [Label(term, vocabulary.kind(number)) for number, term in enumerate(vocabulary.terms)]

    def forecast(self, weights: Array, inputs: Inputs) -> Array:
        """W y gives the factors' moves, and `returns` applies U."""
        return self.returns(inputs.y @ weights.T, inputs)

    def explain(self, weights: Array, inputs: Inputs, stock: int) -> Breakdown:
        per_factor = self.returns(np.eye(len(weights)), inputs)[:, stock]
        return Breakdown(inputs.y[0], per_factor @ weights, inputs.y_by_article)

    def store(self, weights: ByHorizon[Array]) -> Arrays:
        return {"W": weights.close_to_close, "W_open_to_close": weights.open_to_close}

    def load(self, arrays: Arrays) -> ByHorizon[Array]:
        return ByHorizon(arrays["W"][self.rows], arrays["W_open_to_close"][self.rows])


class PaperFactors(_Factors):
    """The paper's whole model, whose U and W are fitted together."""

    name = "factors"
    moves_the_market = True

    def returns(self, factors: Array, inputs: Inputs) -> Array:
        return factors @ inputs.loadings.U.T


class MarketFactor(_Factors, FittedPart):
    name = "market"
    rows = slice(1)
    moves_the_market = True

    def returns(self, factors: Array, inputs: Inputs) -> Array:
        return inputs.exposures.market * factors

    def fit(self, data: TrainingSet) -> list[Candidate]:
        candidates = _along_the_path(data, data.moves.market[:, None])
        themes = sorted(set(data.wording.vocabulary.theme_term.values()))
        y, weights = data.inputs.y[:, themes], data.day_weights
        agreement = (weights * np.nan_to_num(data.moves.market)) @ y
        slopes = np.maximum(agreement, 0) / np.maximum(weights @ y**2, 1e-12)
        for candidate in candidates:
            candidate.weights[0, themes] += _THEME_SHARE * slopes
        return with_prior(data, candidates)


class SectorFactors(_Factors, FittedPart):
    name = "sectors"
    rows = slice(1, None)

    def returns(self, factors: Array, inputs: Inputs) -> Array:
        return inputs.exposures.volatility * (factors @ inputs.loadings.sectors.T)

    def fit(self, data: TrainingSet) -> list[Candidate]:
        series = sector_moves(data.moves, data.inputs.loadings)
        return with_prior(data, _along_the_path(data, series))


def _along_the_path(data: TrainingSet, series: Array) -> list[Candidate]:
    path, runs = weight_path(data.inputs.y, series, data.day_weights, data.solver)
    return [Candidate("terms", W, converged=runs.converged, iterations=runs.iterations) for W in path]


def principal_loadings(own: Array, market_loading: Array, factors: int) -> Array:
    """U: the market, then the positive side of each rotated principal component of `own`. Columns have length 1."""
    _, sizes, components = np.linalg.svd(np.nan_to_num(own), full_matrices=False)
    # Removing the market took one dimension, and a small universe has few to begin with.
    count = min(factors - 1, int((sizes > 1e-6 * sizes[0]).sum()), own.shape[1] - 1)
    U = np.zeros((own.shape[1], factors))
    U[:, 0] = market_loading
    if count:
        U[:, 1 : count + 1] = np.maximum(_varimax(components[:count].T * sizes[:count]), 0)
    return U / np.maximum(column_norms(U), 1e-12)


def _varimax(components: Array) -> Array:
    """Rotates so that each column is large on a few stocks, which in practice are a sector."""
    rotated = components
    for _ in range(_VARIMAX_PASSES):
        left, _, right = np.linalg.svd(components.T @ (rotated**3 - rotated * (rotated**2).mean(axis=0)))
        rotated = components @ left @ right
    rotated = rotated * np.where((rotated**3).sum(axis=0) < 0, -1, 1)
    return rotated[:, np.argsort(-column_norms(rotated), kind="stable")]


def sector_moves(moves: Moves, loadings: Loadings) -> Array:
    """Days × sectors. Each day's are fitted to the stocks that have a return on it."""
    sectors, own = loadings.sectors, moves.ordinary
    present = np.isfinite(own)
    values = np.nan_to_num(own) @ np.linalg.pinv(sectors).T
    for day in np.flatnonzero(~present.all(axis=1) & present.any(axis=1)):
        seen = sectors[present[day]]
        # The small ridge keeps a sector that is all but absent from taking a huge value.
        gram = seen.T @ seen + 0.01 * np.eye(seen.shape[1])
        values[day] = np.linalg.solve(gram, seen.T @ own[day, present[day]])
    return np.where(present.any(axis=1, keepdims=True), values, np.nan)


def weight_path(y: Array, series: Array, day_weights: Array, solver: Solver) -> tuple[Array, Convergence]:
    """Thresholds × factors × terms. Entry k is the mean of the fits down to threshold k, steadier than any one."""
    used = np.isfinite(series).all(axis=1) & (day_weights > 0)
    # Scaled so that noise has the size that it has with equal weights, and a threshold is still a t statistic.
    weights = day_weights[used] * day_weights[used].sum() / (day_weights[used] ** 2).sum()
    Y = np.multiply(y[used].T, np.sqrt(weights), order="C")
    design = Design(Y)
    longest = np.sqrt(design.term_squares.max())
    path = np.zeros((len(THRESHOLDS), series.shape[1], len(Y)))
    fits = []
    for factor, values in enumerate(series[used].T):
        if not (values.any() and longest):
            continue
        limit = _LARGEST_FACTOR_MOVE * np.sqrt(np.average(values**2, weights=weights))
        clipped = values.clip(-limit, limit)
        noise = longest * np.sqrt(np.average(clipped**2, weights=weights))
        problem = Problem((clipped * np.sqrt(weights))[None], design)
        penalties = [Penalty(threshold * noise) for threshold in THRESHOLDS]
        for step, fit in enumerate(solve_path(problem, penalties, 1, solver, tolerance=_TOLERANCE)):
            path[step, factor] = (fit.U @ fit.W)[0]
            fits.append(fit)
    return path.cumsum(axis=0) / np.arange(1, len(path) + 1)[:, None, None], Convergence.of(fits)

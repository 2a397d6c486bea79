"""Trains the model of Wong, Liu and Chiang (2014): U and W are fitted together on raw returns.

Y comes from `news.terms.intensities`, the fit from `solvers.factorization`, and the forecast U W y from
`model.parts.factors.PaperFactors`. The paper gives no λ and μ, so they are chosen here on the validation days.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from newsfactor.market.horizons import ByHorizon
from newsfactor.messages import Progress
from newsfactor.model.forecasting import Sums
from newsfactor.model.inputs import Array, Loadings
from newsfactor.model.metadata import Convergence, Plan
from newsfactor.model.parts.factors import PaperFactors
from newsfactor.news.terms.intensities import Features
from newsfactor.solvers.factorization import Fit, Penalty, Problem, largest_penalty
from newsfactor.solvers.path import solve_path
from newsfactor.training.gains import LEAST_GAIN, gains
from newsfactor.training.outcome import PresetFit, shows_open_to_close_skill
from newsfactor.training.parallel import run_each
from newsfactor.training.sample import Days, Sample

# Of the smallest penalty that gives W = 0.
FRACTIONS = (0.7, 0.5, 0.35, 0.25, 0.18, 0.12, 0.08, 0.05)
# How much of the penalty is μ's. A small μ acts just as λ does, so the second choice is a large one.
LASSO_SHARES = (0.0, 0.95)


class Step(NamedTuple):
    share: float
    fraction: float
    penalty: Penalty
    fit: Fit


def fit_paper(sample: Sample, progress: Progress) -> PresetFit:
    features, plan, validation = Features(), sample.plan, sample.validation
    y = sample.intensities(features)
    returns = sample.returns.close_to_close

    def problem(days: Days) -> Problem:
        return Problem(returns[days].T, sparse.csr_array(y[days].T))

    def forecast(step: Step, days: Days) -> Array:
        return y[days] @ step.fit.W.T @ step.fit.U.T

    def scores(days: Days) -> list[float]:
        return [_agreement(forecast(step, days), returns[days]) for step in steps]

    def best_on(days: Days) -> Step:
        return steps[int(np.argmax(scores(days)))]

    progress(f"searching {len(FRACTIONS) * len(LASSO_SHARES)} penalties")
    training = problem(sample.train)
    paths = run_each(_path, ((training, plan, share, FRACTIONS) for share in LASSO_SHARES))
    steps: list[Step] = [step for path in paths for step in path]
    best = final = best_on(validation)
    if plan.refit:
        fractions = FRACTIONS[: FRACTIONS.index(best.fraction) + 1]
        final = _path(problem(sample.final), plan, best.share, fractions)[-1]

    # Each half of the validation days is scored with the penalty that the other half chooses.
    first_half = validation & (np.cumsum(validation) <= validation.sum() // 2)
    second_half = validation & ~first_half
    out_of_sample = np.concatenate(
        [forecast(best_on(second_half), first_half), forecast(best_on(first_half), second_half)]
    )
    skill = shows_open_to_close_skill(sample, out_of_sample)

    overall = np.full(returns.shape, np.nan)
    overall[validation] = forecast(best, validation)
    gain = _open_to_close_gain(sample, overall) if skill else 0.0
    tested = ByHorizon(overall, gain * overall)
    return PresetFit(
        features=features,
        inputs=sample.inputs(features, Loadings.of(final.fit.U)),
        parts={PaperFactors.name: ByHorizon(final.fit.W, gain * final.fit.W)},
        tested=Sums(tested, tested, ByHorizon(0 * overall, 0 * overall)),
        day_weights=validation.astype(float),
        out_of_sample=ByHorizon(out_of_sample, out_of_sample),
        open_to_close_skill=skill,
        penalties={"lambda": final.penalty.group, "mu": final.penalty.lasso, "fraction": final.fraction},
        convergence=Convergence.of([final.fit]),
        search={
            "score": "cosine of forecasts and returns on validation days",
            "tried": [
                {"lambda": step.penalty.group, "mu": step.penalty.lasso, "score": score}
                for step, score in zip(steps, scores(validation), strict=True)
            ],
            "open_to_close_gain": gain,
        },
    )


def _open_to_close_gain(sample: Sample, forecast: Array) -> float:
    volatility = sample.exposures.volatility
    parts, returns = (forecast / volatility)[..., None], sample.returns.open_to_close / volatility
    found = gains(parts, returns, sample.validation.astype(float), np.zeros(1), np.array([False]))
    return float(np.clip(found[0], LEAST_GAIN, 1))


def _path(problem: Problem, plan: Plan, share: float, fractions: tuple[float, ...]) -> list[Step]:
    largest = largest_penalty(problem, plan.factors)
    # μ is charged once for each factor, so it empties W at 1/√d of the λ that does.
    mix = np.array([1 - share, share / np.sqrt(plan.factors)])
    penalties = [Penalty(*map(float, fraction * largest * mix)) for fraction in fractions]
    fits = solve_path(problem, penalties, plan.factors, plan.solver, bounded=plan.bounded)
    return [Step(share, *step) for step in zip(fractions, penalties, fits, strict=True)]


def _agreement(forecasts: Array, returns: Array) -> float:
    """Smoother than accuracy and, unlike squared error, never won by forecasting nothing."""
    present = np.isfinite(returns)
    size = np.linalg.norm(forecasts[present]) * np.linalg.norm(returns[present])
    return float(forecasts[present] @ returns[present] / size) if size else -1.0

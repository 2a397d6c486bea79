"""The paper preset: its intensities, and U and W fitted together on raw returns."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from newsfactor.model.formula import Array, Weights
from newsfactor.model.metadata import Convergence
from newsfactor.model.plan import Plan
from newsfactor.news.intensities import Features
from newsfactor.progress import Progress
from newsfactor.solvers.objective import Fit, Penalty, Problem, largest_penalty
from newsfactor.solvers.path import solve_path
from newsfactor.training.gains import LEAST_GAIN, gains, log_odds_slope
from newsfactor.training.outcome import Outcome
from newsfactor.training.parallel import run_each
from newsfactor.training.sample import Days, Sample

WORDS = 1000
# Of the smallest penalty that gives W = 0.
FRACTIONS = (0.7, 0.5, 0.35, 0.25, 0.18, 0.12, 0.08, 0.05)
# How much of the penalty is μ's. A small μ acts just as λ does, so the second choice is a large one.
LASSO_SHARES = (0.0, 0.95)


class Step(NamedTuple):
    share: float
    fraction: float
    penalty: Penalty
    fit: Fit


def fit_paper(sample: Sample, progress: Progress) -> Outcome:
    features, plan, validation = Features(), sample.plan, sample.validation
    y, baseline = sample.intensities(features)
    returns = sample.returns.close_to_close

    def problem(days: Days) -> Problem:
        return Problem(returns[days].T, sparse.csr_array(y[days].T))

    def forecast(step: Step) -> Array:
        return y[validation] @ step.fit.W.T @ step.fit.U.T

    progress(f"searching {len(FRACTIONS) * len(LASSO_SHARES)} penalties")
    training = problem(sample.train)
    paths = run_each(_path, ((training, plan, share, FRACTIONS) for share in LASSO_SHARES))
    steps: list[Step] = [step for path in paths for step in path]
    scores = [_agreement(forecast(step), returns[validation]) for step in steps]
    best = final = steps[int(np.argmax(scores))]
    if plan.refit:
        fractions = FRACTIONS[: FRACTIONS.index(best.fraction) + 1]
        final = _path(problem(sample.final), plan, best.share, fractions)[-1]

    volatility = sample.exposures.volatility[validation]
    scaled = forecast(best) / volatility
    intraday = sample.returns.open_to_close[validation] / volatility
    gain = float(np.clip(gains(scaled[..., None], intraday, np.array([True]))[0], LEAST_GAIN, 1))
    slope = log_odds_slope(scaled, returns[validation])
    return Outcome(
        features,
        baseline,
        Weights(final.fit.U, np.stack([final.fit.W, gain * final.fit.W]), slope),
        np.stack([forecast(best), gain * forecast(best)]),
        penalties={"lambda": final.penalty.group, "mu": final.penalty.lasso, "fraction": final.fraction},
        convergence=Convergence.of([final.fit]),
        search={
            "score": "cosine of forecasts and returns on validation days",
            "tried": [
                {"lambda": step.penalty.group, "mu": step.penalty.lasso, "score": score}
                for step, score in zip(steps, scores, strict=True)
            ],
            "open_to_close_gain": gain,
        },
    )


def _path(problem: Problem, plan: Plan, share: float, fractions: tuple[float, ...]) -> list[Step]:
    with threadpool_limits(1):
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

import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from sklearn.linear_model import Lasso

from newsfactor.solvers import alternating, factorization
from newsfactor.solvers.alternating import Alternating
from newsfactor.solvers.factorization import (
    ConvergenceWarning,
    Penalty,
    Problem,
    largest_penalty,
    project,
    shrink,
)
from newsfactor.solvers.path import solve_path
from tests.solvers.problems import plain_objective, planted

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
both_solvers = pytest.mark.parametrize("solver", ["alternating", "admm"])


def penalty_at(problem, fraction, factors=3, share=0.3):
    strength = fraction * largest_penalty(problem, factors)
    return Penalty(strength * (1 - share), strength * share / np.sqrt(factors))


def solve(problem, penalty, factors=3, solver="alternating", **options):
    (fit,) = solve_path(problem, [penalty], factors, solver, **options)
    return fit


def assert_stationary(R, Y, fit, penalty):
    """Neither a proximal gradient step on W nor a projected one on U moves, both written out in full."""
    U, W = fit.U, fit.W
    residual = np.nan_to_num(R - U @ W @ Y)
    step = 1 / (np.linalg.norm(U, 2) * np.linalg.norm(Y, 2)) ** 2
    moved = shrink(W + step * U.T @ residual @ Y.T, step * penalty.group, step * penalty.lasso)
    np.testing.assert_allclose(moved, W, atol=1e-4 * np.abs(W).max())
    np.testing.assert_allclose(
        project(U + residual @ (W @ Y).T / np.linalg.norm(W @ Y, 2) ** 2), U, atol=1e-3
    )


@both_solvers
@pytest.mark.parametrize("missing", [0, 0.3])
def test_the_planted_model_is_recovered(solver, missing):
    R, Y, U, W = planted(missing=missing)
    problem = Problem(R, Y)
    fit = solve(problem, penalty_at(problem, 0.015, share=0.8), solver=solver)
    assert np.array_equal(fit.W.any(axis=0), W.any(axis=0))
    # Were missing returns taken for zero, the forecasts would be 30% too small.
    assert np.linalg.norm(fit.U @ fit.W - U @ W) < 0.08 * np.linalg.norm(U @ W)
    cosines = (U / np.linalg.norm(U, axis=0)).T @ fit.U
    assert cosines.max(axis=1).min() > 0.99


@both_solvers
@pytest.mark.parametrize("missing", [0, 0.3])
@pytest.mark.parametrize(
    "shape",
    [
        {},
        {"terms": 300, "days": 25, "noise": 1},
        {"stocks": 1, "factors": 1},
        {"stocks": 2, "factors": 2, "terms": 4},
        {"days": 2},
    ],
    ids=str,
)
def test_a_fit_is_feasible_and_stationary_at_any_shape(solver, missing, shape):
    R, Y, _, _ = planted(missing=missing, **shape)
    problem = Problem(R, Y)
    penalty = penalty_at(problem, 0.05, factors=4)
    fit = solve(problem, penalty, 4, solver, tolerance=1e-9)
    assert (fit.U.shape, fit.W.shape, fit.converged) == ((len(R), 4), (4, len(Y)), True)
    assert fit.U.min() >= 0 and np.linalg.norm(fit.U, axis=0).max() <= 1 + 1e-12
    assert fit.history[-1] == pytest.approx(plain_objective(R, Y, fit.U, fit.W, penalty))
    assert_stationary(R, Y, fit, penalty)


@pytest.mark.parametrize("seed", range(4))
def test_the_two_solvers_agree_along_a_path(seed):
    R, Y, _, _ = planted(seed, noise=1, missing=0.05)
    problem = Problem(R, sparse.csr_array(Y))
    penalties = [penalty_at(problem, fraction) for fraction in (0.15, 0.08, 0.04)]
    paths = (solve_path(problem, penalties, 3, solver, tolerance=1e-8) for solver in ("alternating", "admm"))
    for fast, slow in zip(*paths, strict=True):
        assert fast.history[-1] == pytest.approx(slow.history[-1], rel=1e-5)
        np.testing.assert_allclose(fast.U @ fast.W, slow.U @ slow.W, atol=2e-3)


@both_solvers
@pytest.mark.parametrize("seed", range(3))
def test_the_largest_penalty_is_where_the_first_term_enters(solver, seed):
    problem = Problem(*planted(seed, noise=1)[:2])
    largest = largest_penalty(problem, 3)
    at, under = solve_path(problem, [Penalty(largest * (1 + 1e-9)), Penalty(largest * 0.98)], 3, solver)
    assert not at.W.any() and at.history[-1] == pytest.approx(problem.empty_loss)
    assert under.W.any() and under.history[-1] < problem.empty_loss


def test_without_mu_it_is_the_group_lasso():
    R, Y, _, _ = planted(noise=1)
    problem = Problem(R, Y)
    group = 0.05 * largest_penalty(problem, 3)
    fit = solve(problem, Penalty(group), tolerance=1e-12)
    pull, active = fit.U.T @ (R - fit.U @ fit.W @ Y) @ Y.T, fit.W.any(axis=0)
    directions = fit.W[:, active] / np.linalg.norm(fit.W[:, active], axis=0)
    np.testing.assert_allclose(pull[:, active], group * directions, atol=1e-3 * group)
    assert np.linalg.norm(pull[:, ~active], axis=0).max() < group


@both_solvers
def test_one_stock_and_one_factor_is_scikit_learns_lasso(solver):
    R, Y, _, _ = planted(stocks=1, factors=1, terms=200, noise=1)
    fit = solve(Problem(R, Y), Penalty(6, 4), 1, solver, tolerance=1e-12)
    expected = Lasso(alpha=10 / R.size, fit_intercept=False, tol=1e-12, max_iter=10**5).fit(Y.T, R[0]).coef_
    assert np.count_nonzero(expected) > 10
    np.testing.assert_allclose((fit.U @ fit.W)[0], expected, atol=1e-4)


def test_with_fixed_loadings_it_is_a_lasso_on_the_kronecker_design():
    R, Y, U, W = planted(stocks=6, terms=12, days=30, noise=1)
    fit = Alternating(Problem(R, Y), 1e-13, fixed_loadings=True).solve(Penalty(0, 5), U, 0 * W)
    lasso = Lasso(alpha=5 / R.size, fit_intercept=False, tol=1e-12, max_iter=10**5)
    expected = lasso.fit(np.kron(Y.T, U), R.ravel(order="F")).coef_
    np.testing.assert_array_equal(fit.U, U)
    np.testing.assert_allclose(fit.W.ravel(order="F"), expected, atol=1e-5)


def test_the_alternating_objective_never_rises():
    problem = Problem(*planted(terms=300, noise=2, missing=0.2)[:2])
    fit = solve(problem, penalty_at(problem, 0.03))
    assert len(fit.history) == fit.iterations > 10
    assert np.diff(fit.history).max() <= 1e-9 * fit.history[0]


def test_a_warm_start_finds_factors_that_a_strong_penalty_had_merged():
    problem = Problem(*planted()[:2])
    penalties = [penalty_at(problem, fraction) for fraction in (0.9, 0.02)]
    strong, weak = solve_path(problem, penalties, 3)
    assert [np.linalg.matrix_rank(fit.U, tol=0.05) for fit in (strong, weak)] == [1, 3]
    assert weak.history[-1] == pytest.approx(solve(problem, penalties[1]).history[-1], rel=1e-4)


@both_solvers
def test_fits_repeat_exactly_and_do_not_depend_on_storage_or_units(solver):
    R, Y, _, _ = planted(noise=1, missing=0.1)

    def product(R, Y):
        problem = Problem(R, Y)
        fit = solve(problem, penalty_at(problem, 0.05), solver=solver, tolerance=1e-9)
        return fit.U @ fit.W

    plain = product(R, Y)
    np.testing.assert_array_equal(product(R.copy(), Y.copy()), plain)
    np.testing.assert_allclose(product(R, sparse.coo_array(Y)), plain, atol=1e-3)
    np.testing.assert_allclose(product(R * 1e-4, Y * 1e3) * 1e7, plain, atol=1e-3)


@both_solvers
def test_empty_rows_get_nothing_and_empty_problems_give_zero(solver):
    R, Y, _, _ = planted()
    R[0], R[:, 1], Y[2] = np.nan, np.nan, 0
    problem = Problem(R, Y)
    fit = solve(problem, penalty_at(problem, 0.05), solver=solver)
    assert fit.W.any() and not fit.W[:, 2].any() and fit.U[0].max() < 1e-3
    for empty in (Problem(R * np.nan, Y), Problem(R, 0 * Y), Problem(R, Y[:0])):
        fit = solve(empty, Penalty(largest_penalty(empty, 3)), solver=solver)
        assert fit.converged and np.isfinite(fit.U).all() and not fit.W.any()


@pytest.mark.parametrize(("solver", "module"), [("alternating", alternating), ("admm", factorization)])
def test_the_unbounded_form_drifts_and_the_iteration_cap_warns(solver, module, monkeypatch):
    monkeypatch.setattr(module, "MAX_ITERATIONS", 150)
    problem = Problem(*planted(noise=1)[:2])
    penalty = penalty_at(problem, 0.1)
    with pytest.warns(ConvergenceWarning, match="after 150 iterations"):
        free = solve(problem, penalty, solver=solver, bounded=False, tolerance=1e-12)
    assert not free.converged and np.linalg.norm(free.U, axis=0).max() > 2
    assert free.history[-1] < solve(problem, penalty).history[-1]


@pytest.mark.filterwarnings("ignore::newsfactor.solvers.factorization.ConvergenceWarning")
@both_solvers
def test_no_terms_by_terms_matrix_is_formed_even_when_all_terms_are_active(solver, monkeypatch):
    monkeypatch.setattr(factorization, "MAX_ITERATIONS", 5)
    R, Y, _, _ = planted(terms=3000, days=30)
    tracemalloc.start()
    try:
        fit = solve(Problem(R, Y), Penalty(1e-9), solver=solver, tolerance=1e-3)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert fit.W.any(axis=0).sum() > 2000
    assert peak < 3000**2


@pytest.mark.parametrize(("penalty", "factors"), [(Penalty(-1), 2), (Penalty(1, np.nan), 2), (Penalty(1), 0)])
def test_senseless_settings_are_refused(penalty, factors):
    with pytest.raises(ValueError, match="at least one factor"):
        solve(Problem(*planted()[:2]), penalty, factors)

import numpy as np
import pytest
from scipy import optimize, sparse

from newsfactor.solvers.factorization import Design, Penalty, Problem, largest_penalty, project, shrink
from tests.solvers.problems import plain_objective, planted


@pytest.mark.parametrize("factors", [1, 4])
@pytest.mark.parametrize(("group", "lasso"), [(0.6, 0), (0, 0.4), (0.5, 0.3), (3, 0.1)])
def test_the_proximal_step_is_what_a_numerical_minimiser_finds(factors, group, lasso):
    V = np.random.default_rng(1).standard_normal((factors, 6))
    for v, w in zip(V.T, shrink(V, group, lasso).T, strict=True):

        def cost(x, v=v):
            return np.sum((x - v) ** 2) / 2 + group * np.linalg.norm(x) + lasso * np.abs(x).sum()

        options = {"xatol": 1e-9, "fatol": 1e-13, "maxfev": 5000, "adaptive": factors > 1}
        found = optimize.minimize(cost, v, method="Nelder-Mead", options=options)
        assert cost(w) <= found.fun + 1e-12
        np.testing.assert_allclose(w, found.x, atol=5e-3)


def test_the_proximal_step_by_hand():
    # The lasso leaves (3, -4, 0), whose length of 5 the group penalty cuts to 4.
    np.testing.assert_allclose(shrink(np.array([[4.0], [-5], [0.5]]), 1, 1).ravel(), [2.4, -3.2, 0])
    assert not shrink(np.zeros((2, 3)), 0, 0).any()


def test_the_projection_is_the_nearest_feasible_point():
    V = np.random.default_rng(2).standard_normal((5, 4)) * [0.2, 0.5, 2, 5]
    for v, u in zip(V.T, project(V).T, strict=True):
        found = optimize.minimize(
            lambda x, v=v: np.sum((x - v) ** 2),
            np.zeros(5),
            bounds=[(0, None)] * 5,
            constraints={"type": "ineq", "fun": lambda x: 1 - x @ x},
            tol=1e-12,
        )
        np.testing.assert_allclose(u, found.x, atol=1e-4)
    np.testing.assert_array_equal(project(V, bounded=False), V.clip(0))


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_matrix, Design])
def test_the_objective_leaves_out_missing_returns(form):
    R, Y, U, W = planted(missing=0.2)
    penalty = Penalty(0.7, 0.2)
    assert Problem(R, form(Y)).objective(U, 2 * W, penalty) == pytest.approx(
        plain_objective(R, Y, U, 2 * W, penalty)
    )
    assert np.isnan(R).any()


@pytest.mark.parametrize("noise", [0.1, 30])
@pytest.mark.parametrize("seed", range(5))
def test_the_largest_penalty_is_that_of_the_whole_product(seed, noise):
    R, Y, _, _ = planted(seed, stocks=60, terms=300, noise=noise, missing=0.1)
    cross = np.nan_to_num(R) @ Y.T
    longest = np.linalg.norm(np.hstack([cross, -cross]).clip(0), axis=0).max()
    assert largest_penalty(Problem(R, Y), 4) == pytest.approx(2 * longest)


@pytest.mark.parametrize(
    ("R", "Y", "message"),
    [
        (np.ones((2, 3)), np.ones((2, 4)), "a column for each day"),
        (np.full((2, 3), np.inf), np.ones((2, 3)), "R must be finite"),
        (np.ones((2, 3)), np.full((2, 3), np.nan), "Y must be finite"),
    ],
)
def test_unusable_matrices_are_refused(R, Y, message):
    with pytest.raises(ValueError, match=message):
        Problem(R, Y)

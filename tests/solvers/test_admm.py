from itertools import islice

import numpy as np
import pytest
from scipy import optimize

from newsfactor.solvers.factorization import (
    Design,
    Penalty,
    Problem,
    largest_penalty,
    project,
    solve_sylvester,
    step_loadings,
)
from newsfactor.solvers.path import solve_path
from tests.solvers.literal_admm import hessenberg_schur, literal_admm
from tests.solvers.problems import planted


@pytest.fixture(
    params=[(6, 9, 20, 3), (6, 20, 9, 3), (2, 7, 7, 5)], ids=["few terms", "few days", "few stocks"]
)
def equation(request):
    stocks, terms, days, factors = request.param
    random = np.random.default_rng(3)
    Y = random.standard_normal((terms, days))
    Y[0] = 0
    return Y, random.random((stocks, factors)), random.standard_normal((factors, terms)), 2.5


def test_the_b_step_equals_a_kronecker_solve(equation):
    Y, A, K, rho = equation
    system = np.kron(Y @ Y.T, A.T @ A / rho) + np.eye(K.size)
    expected = np.linalg.solve(system, K.ravel(order="F")).reshape(K.shape, order="F")
    np.testing.assert_allclose(solve_sylvester(Design(Y), A, K, rho), expected, atol=1e-10)


def test_the_b_step_equals_the_papers_hessenberg_schur_method(equation):
    Y, A, K, rho = equation
    expected = hessenberg_schur(Y @ Y.T)(A, K, rho)
    np.testing.assert_allclose(solve_sylvester(Design(Y), A, K, rho), expected, atol=1e-10)


def test_the_a_step_minimises_the_augmented_lagrangian():
    random = np.random.default_rng(4)
    R, F, U, C = (random.standard_normal(shape) for shape in [(4, 9), (3, 9), (4, 3), (4, 3)])

    def lagrangian(flat):
        A = flat.reshape(U.shape)
        return np.sum((R - A @ F) ** 2) / 2 + np.sum(C * (A - U)) + 1.5 / 2 * np.sum((A - U) ** 2)

    found = optimize.minimize(lagrangian, U.ravel(), tol=1e-10)
    np.testing.assert_allclose(step_loadings(R, F, U, C, 1.5).ravel(), found.x, atol=1e-5)


def test_it_reaches_the_same_minimum_as_the_papers_literal_algorithm():
    R, Y, U, _ = planted()
    problem = Problem(R, Y)
    penalty = Penalty(0.05 * largest_penalty(problem, 3), 2.0)
    # The literal algorithm cannot leave a local minimum, so it starts near the best one.
    *_, (U, W) = islice(literal_admm(R, Y, penalty, project(U), rho=1000), 600)
    (fit,) = solve_path(problem, [penalty], 3, "admm", tolerance=1e-9)
    assert fit.history[-1] == pytest.approx(problem.objective(U, W, penalty), rel=1e-5)

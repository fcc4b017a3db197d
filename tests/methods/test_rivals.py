import cvxpy
import numpy as np
import pytest

from tests.methods import formulas
from tests.methods.problems import GEOMETRIES, assert_close, tiny

FAIR = {"beta": 0.5, "delta": 0.02, "weight_root": 1, "order": "sequential"}


def subset_steps(case, sweeps, size):
    """For each step, the gradient function and the diagonal bound."""
    A, p, w = case.matrix, case.p.ravel(), case.w.ravel()
    bound = A.T @ (w * A.sum(axis=1)) + FAIR["beta"] * 2 * np.sum(
        1 / formulas.differences(case.shape, "sad")[1]
    )
    for S in formulas.ray_sets(case, "os", size) * sweeps:

        def gradient(x, S=S):
            data = len(p) / len(S) * A[S].T @ (w[S] * (A[S] @ x - p[S]))
            return data + formulas.fair_gradient(case.shape, x, FAIR["beta"], FAIR["delta"])

        yield gradient, bound


@pytest.mark.parametrize("beam", GEOMETRIES)
def test_os_follows_its_formula(beam):
    case = tiny(beam)
    x = case.start
    for gradient, bound in subset_steps(case, 2, 3):
        x = np.maximum(x - gradient(x) / bound, 0)
    assert_close(case.solve(name="os", sweeps=2, views_per_subset=3, **FAIR).x, x)


@pytest.mark.parametrize("beam", GEOMETRIES)
@pytest.mark.parametrize("relaxation", [0, 0.05])
def test_momentum_follows_its_formula(beam, relaxation):
    case = tiny(beam)
    growth = 1 + relaxation * (np.arange(8) + 2) ** 1.5
    ratios = np.r_[1, growth[1:] / growth[:-1]]
    z, total, t = case.start, 0, [1]
    for k, (gradient, bound) in enumerate(subset_steps(case, 2, 3)):
        total = total + t[k] * gradient(z)
        x = np.maximum(z - gradient(z) / (bound * growth[k]), 0)
        v = np.maximum(case.start - total / (bound * growth[k]), 0)
        t.append((1 + np.sqrt(1 + 4 * t[k] ** 2 * ratios[k] * ratios[k + 1])) / (2 * ratios[k + 1]))
        z = x + t[-1] / sum(t) * (v - x)
    assert_close(case.solve(name="os-mom", sweeps=2, views_per_subset=3, relaxation=relaxation, **FAIR).x, x)


def test_momentum_on_one_subset_finds_the_stationary_point():
    case = tiny("fan")
    x = case.solve(name="os-mom", sweeps=1500, views_per_subset=7, relaxation=0, nonnegative=False, **FAIR).x
    gradient, _ = next(subset_steps(case, 1, 7))
    assert np.linalg.norm(gradient(x.ravel())) < 1e-4 * np.linalg.norm(gradient(case.start))


@pytest.mark.parametrize(("beam", "nonnegative"), [("fan", False), ("cone", True)])
def test_admm_pcg_reaches_the_convex_minimum(beam, nonnegative):
    case, beta = tiny(beam), 0.02
    A, p, w = case.matrix, case.p.ravel(), case.w.ravel()
    kappa = np.sqrt(formulas.quotient(A.T @ w, A.sum(axis=0)))
    x = cvxpy.Variable(A.shape[1], nonneg=nonnegative)
    penalty = sum(kappa @ cvxpy.abs(band @ x) for band in formulas.haar_bands(case.shape))
    cost = cvxpy.sum_squares(cvxpy.multiply(np.sqrt(w), A @ x - p)) / 2 + beta * penalty
    least = cvxpy.Problem(cvxpy.Minimize(cost)).solve()

    method = case.solve(name="admm-pcg", beta=beta, weight_root=1, nonnegative=nonnegative, sweeps=500)
    x.value = method.x.ravel()
    assert cost.value == pytest.approx(least, rel=2e-3)
    assert method.squares == pytest.approx(np.sum((A @ x.value - p) ** 2), rel=0.02)

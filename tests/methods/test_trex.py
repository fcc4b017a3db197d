import cvxpy
import numpy as np
import pytest

from tests.backends.dense import small_geometry
from tests.methods import formulas
from tests.methods.problems import GEOMETRIES, assert_close, make_problem, run, tiny
from trex_core.backends.cpu import priors as kernels
from trex_core.backends.neighbours import DUAL_LIMIT
from trex_core.methods.priors.base import make_penalty
from trex_core.pipeline.operators import Prior

PRIORS = ["itv", "atv", "sad"]
PROXES = ["sart", "art", "bicav", "os-sqs"]


@pytest.mark.parametrize("beam", GEOMETRIES)
@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("prox", PROXES)
@pytest.mark.parametrize("root", [None, 2])
def test_trex_follows_the_paper(beam, prior, prox, root):
    case = tiny(beam)
    noise = {"weight_root": root} if root else {"noise": "gaussian"}
    weights = case.w.ravel() ** (1 / root if root else 0)
    expected = formulas.trex(case, prox, prior, weights, 0.1, 30, steps=3, sweeps=2, alpha=1.2)
    options = {"sigma": 0.1, "rho": 30, "sweeps": 6, "alpha": 1.2, "order": "sequential"}
    assert_close(case.solve(name="trex", prox=prox, prior=prior, **noise, **options).x, expected)


@pytest.mark.parametrize("prox", ["sart", "bicav", "os-sqs"])
def test_proxes_take_subsets_and_negative_values(prox):
    case, options = tiny("cone"), {"views_per_subset": 2, "nonnegative": False}
    expected = formulas.trex(case, prox, "sad", case.w.ravel(), 0.1, 30, steps=2, sweeps=3, **options)
    options |= {
        "sigma": 0.1,
        "rho": 30,
        "sweeps": 6,
        "inner_sweeps": 3,
        "order": "sequential",
        "weight_root": 1,
    }
    assert_close(case.solve(name="trex", prox=prox, **options).x, expected)


@pytest.mark.parametrize(("beam", "prior"), [("fan", "itv"), ("fan", "atv"), ("fan", "sad"), ("cone", "sad")])
def test_the_art_prox_reaches_the_convex_minimum(beam, prior):
    case, sigma = tiny(beam), 0.1
    x = cvxpy.Variable(len(case.start))
    stacked = cvxpy.vstack([D @ x for D in formulas.differences(case.shape, prior)[0]])
    penalty = cvxpy.sum(cvxpy.norm(stacked, 2, axis=0) if prior == "itv" else cvxpy.abs(stacked))
    misfit = cvxpy.sum_squares(cvxpy.multiply(np.sqrt(case.w.ravel()), case.matrix @ x - case.p.ravel()))
    cost = misfit + sigma**2 * penalty
    least = cvxpy.Problem(cvxpy.Minimize(cost)).solve()

    options = {"sigma": sigma, "rho": 50, "weight_root": 1, "sweeps": 4000, "inner_sweeps": 20}
    x.value = case.solve(name="trex", prox="art", prior=prior, nonnegative=False, **options).x.ravel()
    assert cost.value == pytest.approx(least, rel=1e-3)


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize(
    "shape", [(1, 1), (1, 9), (3, 5000), (2, 2, 2), (5, 1, 3), (4, 700, 3), (3, 2, 2100)]
)
def test_the_kernels_match_plain_slicing(prior, shape):
    random, K, offsets = np.random.default_rng(0), Prior(prior, shape), make_penalty(prior, shape).offsets
    x = random.normal(size=shape).astype(np.float32)
    dual = np.zeros((len(offsets), *shape), np.int16)
    for gain in (9000, -20000):
        moved = dual + gain * K(x)
        kernels.update_dual(dual, x, offsets, gain, prior == "itv")
        bound = DUAL_LIMIT / (2 if prior == "sad" else 1)
        np.testing.assert_allclose(dual, moved - K.prox(moved, bound), atol=0.52)
    result = np.empty_like(x)
    kernels.add_adjoint(result, x, dual, offsets, 1e-4)
    assert_close(result, x + 1e-4 * K.T(dual), 1e-6)


def test_a_volume_of_one_slice_is_solved_like_an_image():
    flat = small_geometry("parallel")
    thin = small_geometry(
        "parallel", is_3d=True, shape=(1, 10, 11), rows=1, pixel_height_mm=1, center_row_px=0
    )
    case = tiny("fan")
    image, volume = (
        run(make_problem(geometry, case.p, case.w), name="trex", sweeps=6) for geometry in (flat, thin)
    )
    assert volume.spec == image.spec
    assert_close(volume.x, image.x)

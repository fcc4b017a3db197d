"""The public parts, in the public layout and units."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.linalg import lsqr

from tests.methods import formulas
from tests.methods.problems import assert_close
from trex_core import DataProx, Ellipsoid, InputError, Prior, Projector, reconstruct, simulate

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_prior.py"
priors = pytest.mark.parametrize("name", ["itv", "atv", "sad"])
shapes = pytest.mark.parametrize("shape", [(6, 8), (4, 6, 4)])


@pytest.fixture(scope="module")
def scan():
    return simulate("grains", beam="cone", size=8, slices=5, views=6, voxel_mm=0.3)


@pytest.fixture(scope="module")
def A(scan):
    return Projector(scan.sinogram, scan.spec, device="cpu")


@pytest.mark.parametrize("beam", ["fan", "cone"])
def test_the_projector_gives_the_line_integrals(beam):
    ball = [Ellipsoid(0.7, (0.5, 1.5, -2), (3, 2, 4), 30)]
    scan = simulate(ball, beam=beam, size=48, views=5, voxel_mm=0.3, photons=None)
    A = Projector(np.zeros_like(scan.sinogram), scan.spec)
    assert np.linalg.norm(A(scan.reference) - scan.sinogram) < 0.03 * np.linalg.norm(scan.sinogram)


@pytest.mark.parametrize("views", [None, [4, 1]])
def test_the_adjoint_matches_and_inputs_are_left_alone(A, views):
    random = np.random.default_rng(0)
    x = np.asfortranarray(random.random(A.volume_shape))
    y = random.random(A(x, views).shape, np.float32)
    kept = y.copy()
    assert np.vdot(A(x, views), y) == pytest.approx(np.vdot(x, A.T(y, views)), rel=1e-5)
    assert np.array_equal(y, kept)
    assert np.array_equal(A(x, views), A(x)[views or slice(None)])


def test_scipy_solves_with_it_as_cgls_does(scan, A):
    x = lsqr(A.as_linear_operator(), A.line_integrals().ravel(), iter_lim=4)[0]
    spec = scan.spec | {"method": {"name": "cgls", "sweeps": 4}}
    spec["volume"] = spec["volume"] | {"extend": False}
    assert_close(x, reconstruct(scan.sinogram, spec).volume, 1e-3)


def test_the_art_prox_is_the_exact_prox(scan, A):
    matrix = A.as_linear_operator() @ np.eye(scan.reference.size)
    u, w, step = np.random.default_rng(0).random(A.volume_shape), A.weights(), 0.7
    weighted = 2 * step * matrix.T * w.ravel()
    exact = np.linalg.solve(weighted @ matrix + np.eye(u.size), weighted @ scan.sinogram.ravel() + u.ravel())
    prox = DataProx(A, scan.sinogram, step, weights=w, solver="art", sweeps=60, nonnegative=False)
    assert_close(prox(u), exact)
    assert_close(prox(u), exact)


@priors
@shapes
def test_a_prior_is_the_papers(name, shape):
    K, x = Prior(name, shape), np.random.default_rng(0).normal(size=shape)
    D = formulas.differences(shape, name)[0] @ x.ravel()
    assert K.value(x) == pytest.approx(
        np.sum(np.linalg.norm(D, axis=0) if name == "itv" else abs(D)), rel=1e-5
    )
    matrix = np.stack([K(unit.reshape(shape)).ravel() for unit in np.eye(x.size)], axis=1)
    z = np.random.default_rng(1).normal(size=K(x).shape)
    assert_close(K.T(z), matrix.T @ z.ravel())
    assert 0.7 * K.norm_squared < np.linalg.norm(matrix, 2) ** 2 < K.norm_squared


@priors
@shapes
def test_a_priors_prox_meets_its_optimality_condition(name, shape):
    K, step = Prior(name, shape), 0.6
    v = np.random.default_rng(0).normal(size=K(np.zeros(shape)).shape)
    z = K.prox(v, step)
    # (v − z) / step must be a subgradient of g at z: within the dual ball, and aligned with z.
    slope, radius = (v - z) / step, 2 if name == "sad" else 1
    size = (lambda a: np.linalg.norm(a, axis=0)) if name == "itv" else np.abs
    assert size(slope).max() <= radius + 1e-5
    assert np.vdot(slope, z) == pytest.approx(radius * size(z).sum(), rel=1e-5)
    assert 0 < np.count_nonzero(z) < z.size


def test_the_examples_loop_is_trex(scan, A):
    sigma, rho, voxel = 0.1, 40, A.voxel_mm
    loop = runpy.run_path(str(EXAMPLE))["linearised_admm"]
    x = loop(A, Prior("sad", A.volume_shape), sigma**2 * voxel, 1 / (2 * rho * voxel), steps=4)
    spec = scan.spec | {
        "method": {"name": "trex", "noise": "gaussian", "sigma": sigma, "rho": rho, "sweeps": 8}
    }
    spec["volume"] = spec["volume"] | {"extend": False}
    assert_close(x, reconstruct(scan.sinogram, spec).volume)


def test_the_example_recovers_its_phantom_with_both_priors(capsys):
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    sad, firm = (float(line.split()[1]) for line in capsys.readouterr().out.splitlines())
    assert min(sad, firm) > 20


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda A, p: A(np.zeros((8, 8))), r"must have \(5, 8, 8\)"),
        (lambda A, p: A(np.zeros(A.volume_shape, complex)), "real numbers"),
        (lambda A, p: A.T(p, views=[0]), "must have"),
        (lambda A, p: A.T(p[:1], views=[6]), "from 0 to 5"),
        (lambda A, p: A.T(p[:1], views=[0.5]), "whole numbers"),
        (lambda A, p: DataProx(A, p, 0), "step is 0"),
        (lambda A, p: DataProx(A, p, 1, solver="cg"), "^solver should"),
        (lambda A, p: DataProx(A, p, 1, weights=-abs(p)), "negative"),
        (lambda A, p: DataProx(A, p * np.nan, 1), "finite"),
        (lambda A, p: DataProx(A, p, 1)(np.full(A.volume_shape, np.nan)), "NaN"),
        (lambda A, p: Prior("tv", (4, 4)), "no prior 'tv'"),
    ],
)
def test_bad_arguments_are_named(scan, A, call, cause):
    with pytest.raises(InputError, match=cause):
        call(A, scan.sinogram)

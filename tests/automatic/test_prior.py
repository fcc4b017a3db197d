"""The fused prior against plain matrices and a convex solver."""

import cvxpy as cp
import numpy as np
import pytest

from tests.automatic.oracle import differences, metric, new_arrays, unpack
from trex_core.backends.cpu import steered
from trex_core.backends.steered import UNIT

HISTOGRAM_SLOPES = np.array([0, 0.1, -0.2, 0.05], np.float32)


def noisy_blocks(shape):
    random = np.random.default_rng(0)
    return ((np.indices(shape).sum(axis=0) % 9 > 4) + random.normal(0, 0.2, shape)).astype(np.float32)


@pytest.mark.parametrize("shape", [(13, 21), (1, 9), (9, 1), (7, 9, 11), (12, 5, 1), (5, 20, 2), (1, 1, 1)])
def test_guide_holds_the_metric_and_the_histogram_term(shape):
    x, (guide, _) = noisy_blocks(shape), new_arrays(shape)
    steered.steer(guide, x, 0.05, 2, HISTOGRAM_SLOPES, -0.1, 2.5)
    matrices, histogram_term = unpack(guide, shape)
    np.testing.assert_allclose(matrices, metric(x, 0.05, 2), atol=2 / UNIT)
    np.testing.assert_allclose(
        histogram_term, np.interp((x + 0.1) * 2.5, range(4), HISTOGRAM_SLOPES), atol=1 / UNIT
    )


def test_smoothing_is_kept_along_an_edge_and_cut_across_it():
    rows, columns = np.indices((40, 40))
    x, (guide, _) = np.float32(np.tanh((rows - columns) / 2)), new_arrays((40, 40))
    steered.steer(guide, x, 0.03, 2, HISTOGRAM_SLOPES, 0, 1)
    matrix = unpack(guide, x.shape)[0][20, 20]
    along, across = (np.linalg.norm(matrix @ [1, sign]) / np.sqrt(2) for sign in (1, -1))
    assert along > 0.5
    assert across < along / 3


@pytest.mark.parametrize("shape", [(7, 11), (4, 5, 6)])
@pytest.mark.parametrize(("huber_delta", "nonnegative"), [(0, True), (0.1, False)])
def test_denoising_converges_to_the_prox(shape, huber_delta, nonnegative):
    noisy, (guide, dual), threshold = noisy_blocks(shape), new_arrays(shape), 0.2
    steered.steer(guide, noisy, 0.3, 1, HISTOGRAM_SLOPES, -0.1, 2.5)
    x = np.empty_like(noisy)
    steered.denoise(x, noisy, dual, guide, threshold, huber_delta, 2000, nonnegative)

    matrices, histogram_term = unpack(guide, shape)
    units = np.eye(noisy.size).reshape(-1, *shape)
    operator = np.stack([(matrices @ differences(unit)[..., None]).ravel() for unit in units], axis=1)
    wanted = cp.Variable(noisy.size, nonneg=nonnegative)
    lengths = cp.norm(cp.reshape(operator @ wanted, (noisy.size, len(shape)), order="C"), axis=1)
    prior = (
        cp.sum(cp.huber(lengths, huber_delta) / (2 * huber_delta) if huber_delta else lengths)
        - histogram_term.ravel() @ wanted
    )
    cp.Problem(cp.Minimize(cp.sum_squares(wanted - noisy.ravel()) / 2 + threshold * prior)).solve("CLARABEL")
    np.testing.assert_allclose(x.ravel(), wanted.value, atol=2e-3)


@pytest.mark.parametrize("shape", [(61, 67), (23, 19, 13)])
def test_threads_do_not_change_a_bit(shape, monkeypatch):
    monkeypatch.setattr(steered, "_VOXELS_PER_THREAD", 64)
    results = []
    for threads in ("1", "3"):
        monkeypatch.setenv("TREX_THREADS", threads)
        noisy, (guide, dual) = noisy_blocks(shape), new_arrays(shape)
        x = np.empty_like(noisy)
        steered.steer(guide, noisy, 0.05, 2, HISTOGRAM_SLOPES, 0, 1)
        steered.denoise(x, noisy, dual, guide, 0.2, 0.01, 4, True)
        results.append(x)
    np.testing.assert_array_equal(*results)

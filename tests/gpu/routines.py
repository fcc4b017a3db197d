"""One call of each routine, for any back end. Each returns the arrays that the routine wrote."""

import numpy as np

from tests.gpu.cases import noise
from trex_core.backends.gridding_kernel import HALO, tap_table
from trex_core.backends.neighbours import DUAL_LIMIT, neighbour_offsets
from trex_core.backends.steered import GUIDE_CHANNELS, channel_length

SHAPES = [(19, 23), (1, 7), (1, 1), (5, 7, 9), (6, 1, 5), (3, 5, 1)]


def run(call, backend, case):
    return [backend.to_host(array) for array in call(backend, case)]


def _noise(backend, shape, seed=0, low=-1.0, high=1.0):
    return backend.to_device(noise(shape, seed, low, high))


def _some_views(projector):
    """Out of order, and with one repeated."""
    return [*range(projector.geometry.view_count - 1, -1, -2), 0, 0]


def forward(backend, geometry):
    projector = backend.projector(geometry)
    x, views = _noise(backend, projector.volume_shape, low=0), _some_views(projector)
    buffer = _noise(backend, (len(views) + 1, *projector.view_shape))
    projector.forward(x, views, out=buffer[: len(views)])
    return buffer, projector.forward(x), projector.forward(x, power=2)


def backward(backend, geometry):
    projector = backend.projector(geometry)
    views, out, empty = _some_views(projector), *(_noise(backend, projector.volume_shape) for _ in range(2))
    y = _noise(backend, (len(views), *projector.view_shape), low=0)
    projector.backward(y, views, out=out)
    projector.backward(y[:0], [], out=empty)
    return out, empty, projector.backward(_noise(backend, projector.data_shape, low=0))


def sart_sweep(backend, geometry):
    projector = backend.projector(geometry)
    x, data = _noise(backend, projector.volume_shape), _noise(backend, projector.data_shape, 1)
    step = _noise(backend, projector.data_shape, 2, 0, 1 / max(geometry.shape))
    return x, projector.sart_sweep(x, data, _some_views(projector), step)


def sart_prox_sweep(backend, geometry):
    projector = backend.projector(geometry)
    x, shape = _noise(backend, projector.volume_shape), projector.data_shape
    data, slack, root = (
        _noise(backend, shape, 1),
        _noise(backend, shape, 2),
        _noise(backend, shape, 3, low=0.2),
    )
    step, order = _noise(backend, shape, 4, 0, 1 / max(geometry.shape)), _some_views(projector)
    return x, slack, projector.sart_sweep(x, data, order, step, root=root, slack=slack, nonnegative=False)


def add_filtered(backend, geometry):
    projector = backend.projector(geometry)
    x, views = _noise(backend, projector.volume_shape), _some_views(projector)
    projector.add_filtered(x, _noise(backend, (len(views), *projector.view_shape), low=0), views)
    return (x,)


def dot(backend, geometry):
    x = _noise(backend, geometry.shape)
    return (backend.dot(x, x),)


def relax(backend, shape):
    x, y, correction, divisor, anchor = (_noise(backend, shape, seed) for seed in range(5))
    backend.kernels("updates").relax(x, correction, divisor, 0.7, True)
    backend.kernels("updates").relax(y, correction, divisor, 1.3, False, anchor)
    return x, y


def spread(backend, shape):
    """As many views and frequencies as the shape's first and last sizes."""
    dice, count = np.random.default_rng(0), shape[-1] + 1
    spectra = backend.to_device(noise((shape[0], 2 * count)).view(np.complex64))
    lines = backend.to_device(dice.uniform(-0.3, 0.3, (shape[0], 3)))
    grid = backend.xp.zeros((10, 7 + 2 * HALO), np.complex64)
    backend.kernels("gridding").spread(
        grid, spectra, _noise(backend, (int(1.4 * count),)), lines, backend.to_device(tap_table())
    )
    return (grid,)


def _dual(backend, shape, diagonals, isotropic):
    offsets = neighbour_offsets(shape, diagonals)
    dual = backend.xp.zeros((len(offsets), *shape), np.int16)
    for seed in range(2):
        x = _noise(backend, shape, seed)
        backend.kernels("priors").update_dual(dual, x, offsets, 0.6 * DUAL_LIMIT, isotropic)
    return dual, offsets


def update_dual(backend, shape):
    cases = [(False, False), (False, True), (True, False), (True, True)]
    return [_dual(backend, shape, *case)[0].astype(np.float32) for case in cases]


def add_adjoint(backend, shape):
    dual, offsets = _dual(backend, shape, diagonals=True, isotropic=False)
    x, out = _noise(backend, shape, 2), _noise(backend, shape, 3)
    backend.kernels("priors").add_adjoint(out, x, dual, offsets, -0.2 / DUAL_LIMIT)
    backend.kernels("priors").add_adjoint(x, x, dual, offsets, 0.1 / DUAL_LIMIT)
    return out, x


def add_fair_gradient(backend, shape):
    x, out = _noise(backend, shape, 1), _noise(backend, shape, 2)
    backend.kernels("priors").add_fair_gradient(out, x, neighbour_offsets(shape, True), 0.8, 0.3)
    return (out,)


def _guide(backend, shape):
    guide = backend.xp.zeros((GUIDE_CHANNELS[len(shape)], channel_length(shape)), np.int16)
    backend.kernels("steered").steer(
        guide, _noise(backend, shape), 0.3, 2.0, _noise(backend, 9, 1), -0.7, 6.0
    )
    return guide


def steer(backend, shape):
    return (_guide(backend, shape).astype(np.float32),)


def denoise(backend, shape):
    guide, noisy, x, y = _guide(backend, shape), *(_noise(backend, shape, seed) for seed in range(3))
    dual = backend.xp.zeros((len(shape), channel_length(shape)), np.int16)
    backend.kernels("steered").denoise(x, noisy, dual, guide, 0.2, 0.0, 3, True)
    backend.kernels("steered").denoise(y, noisy, dual, guide, 0.2, 0.1, 2, False)
    return x, y


PROJECTOR_CALLS = [forward, backward, sart_sweep, sart_prox_sweep, add_filtered, dot]
FAMILY_CALLS = [relax, spread, update_dual, add_adjoint, add_fair_gradient, steer, denoise]

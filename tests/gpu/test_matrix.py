"""The CUDA projector against the system matrix written out entry by entry."""

import numpy as np
import pytest

from tests.backends.dense import dense_matrix
from tests.gpu.cases import GEOMETRIES, assert_close, noise

CIRCLES = {name: geometry for name, geometry in GEOMETRIES.items() if geometry.orbit}
every_geometry = pytest.mark.parametrize("geometry", CIRCLES.values(), ids=CIRCLES)


@every_geometry
@pytest.mark.parametrize("power", [1, 2])
def test_forward(gpu, geometry, power):
    projector = gpu.projector(geometry)
    x = noise(projector.volume_shape)
    expected = (dense_matrix(geometry, power) @ x.ravel()).reshape(projector.data_shape)
    assert_close(gpu.to_host(projector.forward(gpu.to_device(x), power=power)), expected)


@every_geometry
@pytest.mark.parametrize("power", [0, 1])
def test_backward(gpu, geometry, power):
    projector = gpu.projector(geometry)
    y = noise(projector.data_shape)
    expected = np.tensordot(y.reshape(geometry.view_count, -1), dense_matrix(geometry, power))
    actual = gpu.to_host(projector.backward(gpu.to_device(y), power=power))
    assert_close(actual, expected.reshape(projector.volume_shape))


@every_geometry
def test_dot_product(gpu, geometry):
    projector = gpu.projector(geometry)
    x = gpu.to_device(noise(projector.volume_shape, 1, low=0))
    y = gpu.to_device(noise(projector.data_shape, 2, low=0))
    left, right = gpu.dot(projector.forward(x), y), gpu.dot(x, projector.backward(y))
    assert float(left) == pytest.approx(float(right), rel=1e-6)

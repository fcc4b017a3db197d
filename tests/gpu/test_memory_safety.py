"""What a device would get silently wrong: overruns, races, 32-bit offsets and arguments of the wrong type."""

import itertools

import numpy as np
import pytest

from tests.backends.dense import small_geometry
from tests.gpu.cases import GEOMETRIES, assert_close, noise
from tests.gpu.hosted import on_host
from tests.gpu.routines import FAMILY_CALLS, PROJECTOR_CALLS, SHAPES, run, spread
from trex_core.backends.devices import open_backend
from trex_core.backends.feeding import RawCounts
from trex_core.backends.gpu.launch import all_kernel_names, load_kernel
from trex_core.backends.gpu.projector import GpuProjector
from trex_core.backends.gpu.tiling import plan_tiling
from trex_core.backends.neighbours import neighbour_offsets


@pytest.fixture
def hosted_gpu(machine):
    with open_backend("cuda:0") as backend:
        yield backend


def test_no_kernel_leaves_its_arrays(hosted_gpu, machine):
    xp, machine.watched = hosted_gpu.xp, set(all_kernel_names())
    # The pool would round sizes up, and put arrays side by side.
    with xp.cuda.using_allocator(None):
        for calls, cases in ((PROJECTOR_CALLS, GEOMETRIES.values()), (FAMILY_CALLS, SHAPES)):
            for call, case in itertools.product(calls, cases):
                assert all(np.isfinite(array).all() for array in run(call, hosted_gpu, case))
        feeder, ones = hosted_gpu.feeder(), np.ones((3, 5), np.float32)
        feeder.receive(feeder.send(RawCounts(np.ones((2, 3, 5), np.uint16), 0 * ones, ones, 0.1, (0, 3))))
        assert machine.watched <= set(machine.work)

        short, sums = xp.zeros(1000, np.float32), xp.zeros(1)
        with pytest.raises(xp.cuda.driver.CUDADriverError):
            load_kernel(xp, "dot.cu", "partial_dots").over(1, short, short, sums, 1001, 1)
        assert machine.fault == "partial_dots met an address outside its arrays"


@pytest.mark.parametrize(
    "call",
    [call for call in PROJECTOR_CALLS + FAMILY_CALLS if call is not spread],
    ids=lambda call: call.__name__,
)
def test_the_order_of_threads_changes_no_bit(hosted_gpu, machine, monkeypatch, call):
    names = ("several blocks", "tall", "rays in parts")
    for case in [GEOMETRIES[name] for name in names] if call in PROJECTOR_CALLS else [(19, 23), (5, 7, 9)]:
        monkeypatch.setattr(machine, "backwards", False)
        forwards = run(call, hosted_gpu, case)
        monkeypatch.setattr(machine, "backwards", True)
        np.testing.assert_equal(run(call, hosted_gpu, case), forwards)


@pytest.mark.parametrize("trusted", [set(), {"kernels"}])
def test_the_projector_reaches_voxels_beyond_32_bits(hosted_gpu, cpu, machine, monkeypatch, trusted):
    """The far corner of a grid of 2^32 voxels and more behaves as a small grid in the same place."""
    fields = {"is_3d": True, "angles_deg": np.array([20.0, 110.0]), "pixel_mm": 1.0, "pixel_height_mm": 1.0}
    small = small_geometry("parallel", shape=(128, 2, 4), **fields)
    huge = small_geometry("parallel", shape=(2048, 1026, 2052), center_mm=(960, 512, -1024), **fields)
    reference, projector = cpu.projector(small), GpuProjector(hosted_gpu, huge, trusted)
    monkeypatch.setattr(machine, "memory_bytes", 2**37)
    volume, expected = hosted_gpu.xp.empty(projector.volume_shape, np.float32), noise(reference.volume_shape)
    corner = on_host(volume)[-2:, -4:, -128:]
    corner[...] = expected
    data = reference.forward(expected)
    assert_close(projector.forward(volume).get(), data, 1e-3)

    monkeypatch.setattr(machine, "only_last_block", True)
    projector.backward(hosted_gpu.to_device(data), out=volume)
    projector.add_filtered(volume, hosted_gpu.to_device(data), [0, 1])
    reference.backward(data, out=expected)
    reference.add_filtered(expected, data, [0, 1])
    assert_close(corner, expected, 1e-3)


def test_the_prior_reaches_voxels_beyond_32_bits(hosted_gpu, machine, monkeypatch):
    shape = (1026, 2052, 2048)
    offsets = neighbour_offsets(shape, diagonals=False)
    monkeypatch.setattr(machine, "memory_bytes", 2**37)
    x, dual = hosted_gpu.xp.empty(shape, np.float32), hosted_gpu.xp.empty((3, *shape), np.int16)
    on_host(x)[-1, -1, -1] = 1
    monkeypatch.setattr(machine, "only_last_block", True)
    hosted_gpu.kernels("priors").update_dual(dual, x, offsets, 100, False)
    assert on_host(dual)[:, -1, -1, -2].tolist() == (100 * offsets[:, 2]).tolist()
    hosted_gpu.kernels("priors").add_adjoint(x, x, dual, offsets, 0.5)
    assert on_host(x)[-1, -1, -3:].tolist() == [0, -50, 51]


@pytest.mark.parametrize("size", [1, 7, 500, 4096, 16384])
@pytest.mark.parametrize("depth", [None, 1, 3, 20, 40, 100, 8192])
def test_launches_stay_within_the_limits_of_cuda(size, depth):
    shape = (size, size) if depth is None else (depth, size, size)
    tiling = plan_tiling(small_geometry("parallel", is_3d=False, columns=size, rows=depth, shape=shape))
    for grid, block in ((tiling.ray_grid, tiling.ray_block), (tiling.voxel_grid, tiling.voxel_block)):
        assert np.prod(block) == 256 and block[2] <= 64
        assert min(grid) >= 1 and max(grid) <= 65535


def test_wrong_arrays_are_refused_before_a_launch(gpu):
    projector = gpu.projector(GEOMETRIES["cone"])
    x, xp = gpu.to_device(noise(projector.volume_shape)), gpu.xp
    with pytest.raises(TypeError, match="float32"):
        projector.forward(x.astype(np.float64))
    with pytest.raises(TypeError, match="CuPy array"):
        projector.forward(noise(projector.volume_shape))
    with pytest.raises(ValueError, match="shape"):
        projector.forward(x[1:])
    with pytest.raises(ValueError, match="views"):
        projector.forward(x, [-1])
    with pytest.raises(ValueError, match="contiguous"):
        projector.backward(projector.forward(x), out=xp.zeros(x.shape[::-1], np.float32).T)


def test_a_strided_input_is_read_rightly(gpu):
    projector = gpu.projector(GEOMETRIES["fan"])
    strided = gpu.to_device(noise(projector.volume_shape[::-1])).T
    actual, expected = (gpu.to_host(projector.forward(x)) for x in (strided, gpu.to_device(strided)))
    np.testing.assert_array_equal(actual, expected)


def test_the_clip_does_not_hide_divergence(gpu):
    projector = gpu.projector(GEOMETRIES["fan"])
    x, data = gpu.xp.zeros(projector.volume_shape, np.float32), gpu.xp.ones(projector.data_shape, np.float32)
    projector.sart_sweep(x, data, [0], data * np.nan)
    assert np.isnan(gpu.to_host(x)).any()

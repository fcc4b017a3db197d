"""What a device would get silently wrong: overruns, races, 32-bit offsets and arguments of the wrong type."""

import mmap
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.backends.dense import small_geometry
from tests.gpu.cases import GEOMETRIES, assert_close, noise
from tests.gpu.routines import FAMILY_CALLS, PROJECTOR_CALLS, run
from trex_core.backends.devices import open_backend
from trex_core.backends.gpu.launch import SOURCES, kernel_names
from trex_core.backends.gpu.tiling import plan_tiling
from trex_core.backends.neighbours import neighbour_offsets


@pytest.fixture
def standin(machine):
    with open_backend("cuda:0") as backend:
        yield backend


@pytest.mark.usefixtures("machine")
def test_sanitizers_find_no_fault_but_the_planted_one():
    library = subprocess.check_output(["g++", "-print-file-name=libasan.so"], text=True).strip()
    if not Path(library).is_absolute():
        pytest.skip("needs libasan")
    done = subprocess.run(
        [sys.executable, "-m", "tests.gpu.sanitized"],
        env=os.environ | {"LD_PRELOAD": library, "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=0"},
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    before, marker, after = done.stderr.partition("now overrunning on purpose")
    assert marker, before
    assert "AddressSanitizer: heap-buffer-overflow" in after
    every_kernel = {name for file in SOURCES.glob("*.cu") for name in kernel_names(file.read_text())}
    assert set(done.stdout.split()) == every_kernel


@pytest.mark.parametrize("call", PROJECTOR_CALLS + FAMILY_CALLS, ids=lambda call: call.__name__)
def test_the_order_of_threads_changes_no_bit(standin, machine, monkeypatch, call):
    names = ("several blocks", "tall", "rays in parts")
    for case in [GEOMETRIES[name] for name in names] if call in PROJECTOR_CALLS else [(19, 23), (5, 7, 9)]:
        monkeypatch.setattr(machine, "backwards", False)
        forwards = run(call, standin, case)
        monkeypatch.setattr(machine, "backwards", True)
        np.testing.assert_equal(run(call, standin, case), forwards)


def untouched(shape, dtype=np.float32):
    """Zeros that take memory only where they are written."""
    from tests.gpu.standin.array import DeviceArray

    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    no_reserve = getattr(mmap, "MAP_NORESERVE", 0x4000)
    memory = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | no_reserve)
    return DeviceArray(np.frombuffer(memory, dtype).reshape(shape))


def test_the_projector_reaches_voxels_beyond_32_bits(standin, cpu, machine, monkeypatch):
    """The far corner of a grid of 2^32 voxels and more behaves as a small grid in the same place."""
    fields = {"is_3d": True, "angles_deg": np.array([20.0, 110.0]), "pixel_mm": 1.0, "pixel_height_mm": 1.0}
    small = small_geometry("parallel", shape=(128, 2, 4), **fields)
    huge = small_geometry("parallel", shape=(2048, 1026, 2052), center_mm=(960, 512, -1024), **fields)
    reference, projector = cpu.projector(small), standin.projector(huge)
    volume, expected = untouched(projector.volume_shape), noise(reference.volume_shape)
    corner = volume.host[-2:, -4:, -128:]
    corner[...] = expected
    data = reference.forward(expected)
    assert_close(projector.forward(volume).get(), data, 1e-3)

    monkeypatch.setattr(machine, "only_last_block", True)
    projector.backward(standin.to_device(data), out=volume)
    projector.add_filtered(volume, standin.to_device(data), [0, 1])
    reference.backward(data, out=expected)
    reference.add_filtered(expected, data, [0, 1])
    assert_close(corner, expected, 1e-3)


def test_the_prior_reaches_voxels_beyond_32_bits(standin, machine, monkeypatch):
    shape = (1026, 2052, 2048)
    offsets = neighbour_offsets(shape, diagonals=False)
    x, dual = untouched(shape), untouched((3, *shape), np.int16)
    x.host[-1, -1, -1] = 1
    monkeypatch.setattr(machine, "only_last_block", True)
    standin.kernels("priors").update_dual(dual, x, offsets, 100, False)
    assert dual.host[:, -1, -1, -2].tolist() == (100 * offsets[:, 2]).tolist()
    standin.kernels("priors").add_adjoint(x, x, dual, offsets, 0.5)
    assert x.host[-1, -1, -3:].tolist() == [0, -50, 51]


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

import multiprocessing
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.backends.dense import small_geometry
from trex_core.backends.cpu import projector as cpu_projector
from trex_core.backends.cpu import threads
from trex_core.backends.cpu.backend import CpuBackend
from trex_core.backends.layout import native_volume, swap_rows_and_columns
from trex_core.simulation import Ellipsoid, line_integrals, rasterize

KINDS = [("parallel", False), ("fan", False), ("parallel", True), ("cone", True)]


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def random_geometry(kind, seed):
    (beam, is_3d), rng = kind, np.random.default_rng(seed)
    columns, rows = rng.integers(1, 70, 2).tolist()
    fields = {
        "angles_deg": np.append(rng.uniform(-400, 400, 4), [0, 45, 90]),
        "columns": columns,
        "pixel_mm": 2 ** rng.uniform(-2, 0.4),
        "center_px": rng.uniform(0, columns),
        "shape": tuple(rng.integers(1, 40, 2 + is_3d).tolist()),
        "voxel_mm": 2 ** rng.uniform(-3, 0.5),
        "center_mm": tuple(rng.uniform(-0.3, 0.3, 3)),
    }
    if beam != "parallel":
        fields |= {"source_origin_mm": rng.uniform(45, 70), "source_detector_mm": rng.uniform(70, 120)}
    if is_3d:
        fields |= {
            "rows": rows,
            "pixel_height_mm": 2 ** rng.uniform(-2, 2),
            "center_row_px": rng.uniform(0, rows),
        }
    return small_geometry(beam, is_3d=is_3d, **fields)


@pytest.mark.parametrize("kind", KINDS)
@given(seed=st.integers(0, 10**6))
def test_the_pair_is_matched(kind, seed):
    backend = CpuBackend()
    projector = backend.projector(random_geometry(kind, seed))
    x = noise(projector.volume_shape, seed)
    projected = projector.forward(x)
    # Correlated with A·x, so that the product is not a small difference of large terms.
    y = projected + noise(projector.data_shape, seed + 1) * projected.std()
    assert backend.dot(projected, y) == pytest.approx(backend.dot(x, projector.backward(y)), rel=1e-5)


@pytest.mark.parametrize(("beam", "is_3d"), KINDS)
def test_projections_of_off_centre_ellipsoids_are_their_line_integrals(beam, is_3d):
    height = {"rows": 50, "pixel_height_mm": 0.4, "center_row_px": 22.3} if is_3d else {}
    geometry = small_geometry(
        beam,
        is_3d=is_3d,
        columns=70,
        pixel_mm=0.35,
        center_px=32.7,
        shape=(56, 60, 64)[-2 - is_3d :],
        voxel_mm=0.2,
        center_mm=(0.5 * is_3d, -0.4, 0.3),
        **height,
    )
    phantom = [
        Ellipsoid(1.0, (1.5, 1.0, -2.0)[-2 - is_3d :], (2.5, 1.8, 3.0)[-2 - is_3d :], 25),
        Ellipsoid(0.5, (-2.0, -3.0, 3.0)[-2 - is_3d :], (1.5, 2.0, 1.2)[-2 - is_3d :]),
    ]
    volume = np.ascontiguousarray(native_volume(rasterize(phantom, geometry))) * np.float32(geometry.voxel_mm)
    projected = swap_rows_and_columns(CpuBackend().projector(geometry).forward(volume))
    exact = line_integrals(phantom, geometry, oversample=4)
    assert np.linalg.norm(projected - exact) < 0.03 * np.linalg.norm(exact)


def test_the_documented_directions():
    """A point at +x and +y, high up: right of the axis in both views, and nearer the source at 90°."""
    geometry = small_geometry(
        "cone", angles_deg=np.array([0.0, 90.0]), shape=(9, 11, 11), center_px=9, center_row_px=6
    )
    volume = np.zeros(geometry.shape, np.float32)
    volume[1, 3, 9] = 1  # z = 3, y = 2, x = 4
    views = CpuBackend().projector(geometry).forward(np.ascontiguousarray(native_volume(volume)))
    for view, (across, depth) in zip(views, [(4, 40 + 2), (2, 40 - 4)], strict=True):
        column, row = (np.indices(view.shape) * view).sum(axis=(1, 2)) / view.sum()
        assert column == pytest.approx(9 + across * 65 / depth / 1.3, abs=0.1)
        assert row == pytest.approx(6 - 3 * 65 / depth / 1.1, abs=0.1)


def test_the_central_row_of_a_cone_is_a_fan():
    cone = small_geometry("cone", center_row_px=6, pixel_height_mm=0.5)
    fan = cone.changed(beam="fan", rows=None, shape=cone.shape[1:])
    backend = CpuBackend()
    volume = noise(backend.projector(cone).volume_shape)
    expected = backend.projector(fan).forward(volume[..., 4].copy())
    np.testing.assert_allclose(backend.projector(cone).forward(volume)[..., 6], expected, atol=1e-4)


def test_more_than_16384_columns():
    geometry = small_geometry(
        "parallel",
        angles_deg=np.array([0.0, 180.0]),
        columns=20_001,
        center_px=10_000,
        pixel_mm=1,
        shape=(2, 20_001),
    )
    volume = noise(geometry.shape)
    projected = CpuBackend().projector(geometry).forward(volume)
    np.testing.assert_allclose(projected, [volume.sum(0), volume.sum(0)[::-1]], atol=1e-5)


def swept(is_3d):
    geometry = small_geometry(
        "cone" if is_3d else "fan", views=12, shape=(9, 70, 66) if is_3d else (270, 100), voxel_mm=0.1
    )
    projector = CpuBackend().projector(geometry)
    volume, data = noise(projector.volume_shape), noise(projector.data_shape)
    projector.sart_sweep(volume, data, range(12), np.full_like(data, 0.01))
    return np.concatenate(
        [volume.ravel(), projector.forward(volume).ravel(), projector.backward(data).ravel()]
    )


@pytest.mark.parametrize("is_3d", [False, True])
def test_threads_and_pieces_do_not_change_a_bit(is_3d, monkeypatch):
    monkeypatch.setenv("TREX_THREADS", "1")
    expected = swept(is_3d)
    for count in (2, 3, 7):
        monkeypatch.setenv("TREX_THREADS", str(count))
        with ThreadPoolExecutor(3) as callers:
            for result in callers.map(swept, [is_3d] * 3):
                np.testing.assert_array_equal(result, expected)
    monkeypatch.setattr(cpu_projector, "_VOXEL_VIEWS_A_CALL", 1)
    np.testing.assert_array_equal(swept(is_3d), expected)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_kernels_run_after_fork(monkeypatch):
    monkeypatch.setenv("TREX_THREADS", "2")
    expected = swept(False)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(swept, [False]).get(60), expected)


def test_a_member_that_never_ran_keeps_no_array_alive(monkeypatch):
    array, release = np.zeros(3), threading.Event()
    alive = weakref.ref(array)
    with ThreadPoolExecutor(1) as busy:
        busy.submit(release.wait, 30)
        monkeypatch.setattr(threads, "_pool", lambda: busy)
        threads.run_team(array.fill, 2)
        del array
        freed = alive() is None
        release.set()
    assert freed


def test_arrays_that_the_kernels_would_misread_are_refused():
    projector = CpuBackend().projector(small_geometry())
    good = noise(projector.volume_shape)
    for bad in (good.astype(float), good[:-1], np.asfortranarray(good)):
        with pytest.raises(ValueError, match="contiguous float32"):
            projector.forward(bad)
    for views in ([7], [-1]):
        with pytest.raises(ValueError, match="from 0 to 6"):
            projector.forward(good, views)
    expected = projector.forward(good)
    good.flags.writeable = False
    np.testing.assert_array_equal(projector.forward(good), expected)
    with pytest.raises(ValueError, match="read-only"):
        projector.backward(expected, out=good)

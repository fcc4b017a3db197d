import numpy as np
import pytest

from tests.backends.dense import dense_matrix, small_geometry
from trex_core.backends.cpu.backend import CpuBackend
from trex_core.backends.view_tables import view_tables

STACK = {"is_3d": True, "pixel_height_mm": 1.0}
GEOMETRIES = {
    "parallel": small_geometry("parallel"),
    "fan": small_geometry("fan"),
    "wide footprints": small_geometry("fan", columns=90, pixel_mm=0.17, center_px=40.2),
    "narrow footprints": small_geometry("fan", columns=5, pixel_mm=6.0, center_px=2.1),
    "off-centre grid": small_geometry("fan", center_mm=(0, 3.0, -4.5)),
    "long rows": small_geometry("parallel", shape=(3, 300), voxel_mm=0.07),
    "one voxel": small_geometry("fan", shape=(1, 1), columns=1, center_px=0.1),
    "cone": small_geometry("cone"),
    "cone, rows like voxels": small_geometry("cone", pixel_height_mm=1.6, shape=(19, 6, 7), rows=17),
    "cone, thin rows": small_geometry("cone", pixel_height_mm=0.21, rows=50, center_row_px=30.2),
    "cone, tall rows": small_geometry("cone", pixel_height_mm=9.0, rows=3, center_row_px=1.2),
    "cone, wide footprints": small_geometry("cone", columns=40, pixel_mm=0.3, center_px=22.4),
    "cone, high grid": small_geometry("cone", shape=(60, 3, 18), pixel_height_mm=1.6, center_mm=(9.0, 1, 0)),
    "cone, one row": small_geometry("cone", rows=1, center_row_px=0, shape=(1, 10, 11)),
    "stack": small_geometry("parallel", is_3d=True),
    "aligned stack": small_geometry("parallel", rows=17, center_row_px=8, shape=(17, 6, 7), **STACK),
    "aligned stack, narrow detector": small_geometry(
        "parallel",
        rows=16,
        center_row_px=7.5,
        shape=(16, 9, 8),
        columns=5,
        center_px=2.2,
        pixel_mm=1,
        **STACK,
    ),
    "thin stack": small_geometry("parallel", rows=3, center_row_px=1, shape=(3, 10, 11), **STACK),
}


@pytest.fixture(params=GEOMETRIES)
def projector(request):
    return CpuBackend().projector(GEOMETRIES[request.param])


def noise(shape, seed=0, low=-1):
    return np.random.default_rng(seed).uniform(low, 1, shape).astype(np.float32)


def assert_close(actual, expected, tolerance=3e-5):
    np.testing.assert_allclose(actual.ravel(), expected.ravel(), atol=tolerance * np.abs(expected).max())


@pytest.mark.parametrize("power", [1, 2])
def test_forward(projector, power):
    x, views = noise(projector.volume_shape), [5, 0, 3, 1, 2, 6]
    expected = dense_matrix(projector.geometry, power)[views] @ x.ravel()
    assert_close(projector.forward(x, views, power=power), expected)


@pytest.mark.parametrize("power", [0, 1])
def test_backward(projector, power):
    y, out = noise(projector.data_shape), np.full(projector.volume_shape, np.nan, np.float32)
    expected = np.einsum("vrx,vr->x", dense_matrix(projector.geometry, power), y.reshape(len(y), -1))
    assert_close(projector.backward(y, out=out, power=power), expected)


@pytest.mark.parametrize("method", ["sart", "art"])
@pytest.mark.parametrize("weighted", [False, True])
def test_sweeps(projector, method, weighted):
    matrix, order = dense_matrix(projector.geometry), [3, 0, 6, 1]
    shape, flat = projector.data_shape, matrix.shape[:2]
    x, data = noise(projector.volume_shape, low=-1 if weighted else 0), 5 * noise(shape, 1)
    norms = matrix.sum(2) if method == "sart" else (matrix**2).sum(2)
    step = (1 / (1 + norms)).reshape(shape).astype(np.float32)
    root = noise(shape, 2, low=0.2) if weighted else np.ones(shape, np.float32)
    slack = noise(shape, 3) * weighted
    expected, expected_slack, squares = x.ravel().astype(float), slack.reshape(flat).astype(float), 0
    for view in order:
        for rays in [slice(None)] if method == "sart" else [slice(i, i + 1) for i in range(flat[1])]:
            rows, roots = matrix[view, rays], root.reshape(flat)[view, rays]
            residual = data.reshape(flat)[view, rays] - rows @ expected
            correction = step.reshape(flat)[view, rays] * (roots * residual - expected_slack[view, rays])
            expected_slack[view, rays] += correction * weighted
            divisor = np.maximum(roots @ rows, 1e-30) if method == "sart" else 1
            expected += (roots * correction) @ rows / divisor
            expected = expected if weighted else np.maximum(expected, 0)
            squares += residual @ residual

    options = {"root": root, "slack": slack, "nonnegative": False} if weighted else {}
    reported = getattr(projector, f"{method}_sweep")(x, data, order, step, **options)

    assert_close(x, expected, 1e-4)
    assert_close(slack, expected_slack, 1e-4)
    assert reported == pytest.approx(squares, rel=1e-4)


def test_add_filtered(projector):
    from scipy.ndimage import map_coordinates

    tables, views = view_tables(projector.geometry), [4, 1, 2]
    filtered, volume = noise((3, *projector.view_shape)), noise(projector.volume_shape, 1)
    expected, (iy, ix, *iz) = volume.astype(float), np.indices(volume.shape)
    v0, z0, zz = tables.heights[0]
    for table, (u0, ux, uy, w0, wx, wy) in zip(filtered, tables.maps[views], strict=True):
        w = w0 + wx * ix + wy * iy
        at = [(u0 + ux * ix + uy * iy) / w - 0.5, *(v0 + (z0 + zz * z) / w - 0.5 for z in iz)]
        expected += map_coordinates(table, at, order=1, mode="grid-constant") / w**2
    projector.add_filtered(volume, filtered, views)
    assert_close(volume, expected)

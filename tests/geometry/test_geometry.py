"""The public geometry, and the projector made from one."""

import copy
import pickle
import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse.linalg import lsmr, lsqr

import trex_core
from tests.backends.dense import small_geometry
from trex_core import Ellipsoid, Geometry, InputError, Projector, ScanWarning
from trex_core.geometry.coverage import angle_gaps
from trex_core.simulation import line_integrals

CONE = {
    "geometry": {
        "beam": "cone",
        "angles_deg": {"start": 0, "step": 45},
        "pixel_mm": 0.5,
        "source_origin_mm": 30,
        "source_detector_mm": 75,
    }
}
beams = pytest.mark.parametrize(
    "geometry",
    [small_geometry("cone"), small_geometry("parallel", is_3d=True), small_geometry("fan")],
    ids=["cone", "parallel", "fan"],
)


@pytest.fixture(scope="module")
def A():
    return Projector(Geometry.from_spec(CONE, (8, 6, 10)), device="cpu")


def noise(shape):
    return np.random.default_rng(0).random(shape, np.float32)


def test_the_vectors_are_astras():
    vectors = Geometry.from_spec(CONE, (8, 6, 10)).vectors_mm
    assert vectors.shape == (8, 12)
    np.testing.assert_allclose(vectors[0], [0, -30, 0, 0, 45, 0, 0.5, 0, 0, 0, 0, -0.5], atol=1e-12)
    np.testing.assert_allclose(vectors[2], [30, 0, 0, -45, 0, 0, 0, 0.5, 0, 0, 0, -0.5], atol=1e-12)


@beams
def test_a_point_lands_where_its_shadow_falls(geometry):
    fine = geometry.changed(columns=190, pixel_mm=geometry.circle.pixel_mm / 10, center_px=97.0)
    if geometry.is_3d:
        fine = fine.changed(rows=130, pixel_height_mm=0.11, center_row_px=60.5)
    x, y, z = 2.0, -1.5, 1.0 * geometry.is_3d
    shadow = line_integrals([Ellipsoid(1, (z, y, x), (0.5,) * 3)], fine, 2).reshape(7, -1, 190)
    places = np.moveaxis(np.indices(shadow.shape[1:]), 0, -1)
    centroids = np.tensordot(shadow, places) / shadow.sum(axis=(1, 2))[:, None]
    np.testing.assert_allclose(fine.project([x, y, z]), centroids, atol=0.06)


@beams
@pytest.mark.parametrize("on_a_circle", [True, False])
def test_rays_seeing_a_box_hold_its_whole_shadow(geometry, on_a_circle):
    box = (slice(1, 3), slice(4, 6), slice(5, 7))[-len(geometry.shape) :]
    volume = np.zeros(geometry.shape)
    volume[box] = 1
    shadow = Projector(geometry, device="cpu")(volume).reshape(7, -1, geometry.columns)
    rays = (geometry if on_a_circle else replace(geometry, orbit=None)).rays_seeing(box)
    held = shadow[rays.views][:, rays.rows, rays.columns]
    assert held.sum() == pytest.approx(shadow.sum())
    assert held.size < 0.7 * shadow.size


@beams
def test_vectors_alone_give_the_directions_and_the_pixel(geometry):
    free = replace(geometry, orbit=None)
    np.testing.assert_allclose(free.angles_deg % 360, geometry.angles_deg)
    assert free.pixel_at_origin_mm == pytest.approx(geometry.pixel_at_origin_mm)
    x = noise(geometry.shape)
    np.testing.assert_allclose(Projector(free, device="cpu") @ x, Projector(geometry) @ x, atol=1e-4)


def test_it_is_the_geometry_that_a_scan_would_get():
    spec = CONE | {"preprocess": {"bin": 2, "columns": {"start": 2}}, "views": {"step": 2}}
    spec["geometry"] = spec["geometry"] | {"center_px": 12}
    spec["input"] = {"kind": "line_integrals", "axes": ["column", "view", "row"]}
    with warnings.catch_warnings(action="ignore"):
        opened = Projector(noise((20, 8, 12)), spec).geometry
    made = Geometry.from_spec(spec, (20, 8, 12))
    assert made == opened == pickle.loads(pickle.dumps(made)) != Geometry.from_spec(CONE, (8, 12, 20))
    assert len({made, opened}) == 1
    assert repr(made).startswith("Geometry(cone beam, 4 views of 6 × 9")


@pytest.mark.parametrize(
    ("offset", "arc", "width"), [(0.5, 360, 100), (9, 360, 118), (9, 180, 100), (-30, 360, 160)]
)
def test_the_default_grid_covers_what_an_offset_detector_sees(offset, arc, width):
    scanner = {"beam": "parallel", "angles_deg": {"step": arc / 90}, "center_px": 49.5 + offset}
    assert Geometry.from_spec({"geometry": scanner}, (90, 100)).shape == (width, width)


@pytest.mark.parametrize(
    ("spec", "shape", "message"),
    [
        ({}, (8, 10), "angles_deg: is not in the spec"),
        ({"geometry": {"beam": "fan", "angles_deg": [0, 90]}}, (2, 10), "Also missing: geometry.source_o"),
        (CONE, (8,), "must count the"),
        (CONE, (8, 0, 3), "must count the"),
    ],
)
def test_what_is_missing_is_named(spec, shape, message):
    with pytest.raises(InputError, match=message):
        Geometry.from_spec(spec, shape)


def test_gaps_end_with_the_widest():
    order, gaps = angle_gaps(np.array([350.0, 10, 730, 100]), 360)
    assert (order.tolist(), gaps.tolist()) == ([0, 1, 2, 3], [20, 0, 90, 250])


def test_it_reads_like_a_matrix(A):
    x, y = noise(A.volume_shape), noise(A.projections_shape)
    assert A.shape == A.T.shape[::-1] == (y.size, x.size)
    assert A.T.T is A
    np.testing.assert_array_equal(A @ x, A(x))
    np.testing.assert_array_equal(A @ x.ravel(), A(x).ravel())
    np.testing.assert_array_equal(A.T @ y, A.T(y))
    np.testing.assert_array_equal(y.ravel() @ A, A.T(y).ravel())
    dense = A @ np.eye(x.size)
    np.testing.assert_allclose(A.T @ np.eye(y.size), dense.T, atol=1e-6)
    with pytest.raises(InputError, match="must have"):
        A @ y


def test_out_is_filled_and_returned(A):
    x, out, back = noise(A.volume_shape), np.empty(A.projections_shape, "f4"), np.empty(A.volume_shape, "f4")
    assert A(x, out=out) is out
    assert A.T(out, out=back) is back
    np.testing.assert_array_equal(back, A.T @ (A @ x))
    with pytest.raises(InputError, match="out must be"):
        A(x, out=out.astype(float))


@pytest.mark.parametrize("solver", [lsqr, lsmr])
def test_scipy_takes_it(A, solver):
    y = (A @ noise(A.shape[1])).astype(float)
    assert np.linalg.norm(A @ solver(A, y)[0] - y) < 1e-2 * np.linalg.norm(y)


def test_it_pickles_without_its_data_and_copies_with_it():
    scan = trex_core.simulate(size=64, views=60)
    A = Projector(scan.sinogram, scan.spec)
    assert len(pickle.dumps(A)) < scan.sinogram.nbytes
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(A.T)) @ scan.sinogram, A.T @ scan.sinogram)
    np.testing.assert_array_equal(copy.deepcopy(A).line_integrals(), A.line_integrals())
    with pytest.raises(InputError, match="only a geometry"):
        pickle.loads(pickle.dumps(A)).line_integrals()


def test_an_assumed_beam_is_shown_and_a_sound_spec_is_silent():
    scan = trex_core.simulate(size=32, views=20)
    spec = {"input": scan.spec["input"], "geometry": {"angles_deg": {"step": 18}}}
    for source in [(scan.sinogram, spec), (Geometry.from_spec(spec, scan.sinogram.shape),)]:
        with pytest.warns(ScanWarning) as caught:
            A = Projector(*source)
        assert any("taken to be parallel" in str(warning.message) for warning in caught)
        assert "taken to be parallel" in repr(A)
        assert "lengths are in pixels" in repr(A.T)
    with warnings.catch_warnings(action="error"):
        assert not Projector(scan.sinogram, scan.spec).findings


def test_a_geometry_and_the_options_load_no_kernel():
    code = f"""
import sys, trex_core
trex_core.Geometry.from_spec({CONE}, (8, 6, 10))
trex_core.Spec.model_json_schema()
assert not {{"numba", "cupy", "torch"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)

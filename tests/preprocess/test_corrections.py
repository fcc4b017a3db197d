import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import ndimage

from tests.scans.made import AIR, assert_matches, codes, opened, phantom, project, raw, report_of, value
from trex_core.preprocess.defects import median_of_five
from trex_core.preprocess.filling import fill_along_rows
from trex_core.simulation import Ellipsoid, line_integrals

INTEGRALS, GEOMETRY, SECTION = project(size=64, rows=12, shift=1.3)
STATED = SECTION | {"center_px": GEOMETRY.circle.center_px}


def saved(folder, counts, flat, dark):
    np.savez(folder / "scan.npz", data=counts, flat=flat, dark=dark)
    return folder / "scan.npz"


def notes_of(scan):
    return " ".join(finding.message for finding in scan.report.findings)


@given(arrays(bool, (3, 7)).filter(lambda bad: not bad.all(axis=1).any()))
def test_filling_is_linear_interpolation(bad):
    values = np.random.default_rng(0).random(bad.shape, np.float32)
    expected = [np.interp(range(7), np.flatnonzero(~b), row[~b]) for row, b in zip(values, bad, strict=True)]
    values[bad] = np.nan
    fill_along_rows(values, bad)
    np.testing.assert_allclose(values, expected, atol=1e-6)


def test_median_of_five():
    image = np.random.default_rng(0).random((20, 30))
    np.testing.assert_array_equal(median_of_five(image), ndimage.median_filter(image, (1, 5), mode="mirror"))


def test_weights_are_the_counts_above_dark(tmp_path):
    counts, flat, dark = raw(INTEGRALS)
    scan = opened(saved(tmp_path, counts, flat, dark), geometry=STATED)
    np.testing.assert_allclose(scan.weights(), counts - dark, rtol=1e-5)
    assert not scan.report.findings


@pytest.mark.parametrize("air", [1, 0.7, AIR])
def test_air_level_without_a_flat(air):
    scan = opened(air * np.exp(-INTEGRALS), geometry=STATED)
    assert_matches(scan, INTEGRALS)
    assert value(scan.report, "preprocess.air_counts").value == pytest.approx(air)


def test_no_air_in_view_is_a_warning():
    integrals, _, section = project(fill=2)
    assert "no_air" in codes(report_of(AIR * np.exp(-integrals), geometry=section, input={"kind": "counts"}))


def test_counts_at_or_below_dark_stay_finite_and_dense(tmp_path):
    counts, flat, dark = raw(INTEGRALS)
    counts[5, :, 20:30] = np.resize([100, 97, 0], 10)
    scan = opened(saved(tmp_path, counts, flat, dark), geometry=STATED)
    np.testing.assert_allclose(scan.line_integrals()[5, :, 20:30], np.log(2 * AIR), atol=0.1)
    assert 0 < scan.weights()[5, :, 20:30].min() <= scan.weights()[5, :, 20:30].max() < 1


def test_dead_and_hot_pixels_and_rows(tmp_path):
    counts, flat, dark = raw(INTEGRALS)
    for images in (counts, flat):
        images[..., 3, 30] = images[..., 7, :] = 0
        images[..., 4, 35] = 65535
    counts[:, 9, 28] = 65535
    counts[:, 10, 31] = 0
    counts[17, 2, 33] = 0
    scan = opened(saved(tmp_path, counts, flat, dark), geometry=STATED)
    assert_matches(scan, INTEGRALS, tolerance=0.35)
    assert "68 dead or hot pixels" in notes_of(scan)
    assert "1 NaN, infinite or dropped" in notes_of(scan)


def test_a_pixel_that_often_drops_out_is_never_trusted():
    counts = AIR * np.exp(-INTEGRALS)
    counts[:, 4, 30] *= np.repeat([0, 0.5], 30)
    assert_matches(opened(counts, geometry=STATED), INTEGRALS, tolerance=0.2)


def test_few_photons_are_not_bad_pixels():
    counts = np.random.default_rng(0).poisson(40 * np.exp(-INTEGRALS))
    assert "dead or hot" not in notes_of(opened(counts, geometry=STATED, input={"kind": "counts"}))


def test_a_wire_on_the_axis_is_not_a_dead_pixel():
    wire = line_integrals([Ellipsoid(15, (0, 0), (0.05, 0.05))], GEOMETRY.changed(center_px=33))
    assert wire.max() > 1
    assert_matches(opened(AIR * np.exp(-INTEGRALS - wire), geometry=STATED), INTEGRALS + wire)


def test_isolated_nan_is_filled_and_counted():
    holed = INTEGRALS.copy()
    holed[3, 4, 30], holed[8, 0, 0], holed[9, 6] = np.nan, np.inf, np.nan
    scan = opened(holed, geometry=STATED)
    intact = np.isfinite(holed)
    np.testing.assert_array_equal(scan.line_integrals()[intact], INTEGRALS[intact])
    assert_matches(scan, INTEGRALS, tolerance=0.2)
    assert "66 NaN" in notes_of(scan)


def test_ring_removal():
    integrals, _, section = project(size=128, views=180, arc=360)
    striped = integrals.copy()
    striped[:, [30, 47, 48, 70, 91]] += np.float32([0.08, -0.06, -0.06, 0.1, -0.07])
    cleaned = opened(striped, geometry=section, preprocess={"remove_rings": True}).line_integrals()
    assert np.linalg.norm(cleaned - integrals) < 0.25 * np.linalg.norm(striped - integrals)


@pytest.mark.parametrize("beam", ["parallel", "cone"])
def test_cropping_and_binning_keep_the_geometry(beam):
    integrals, geometry, section = project(
        beam, 64, 30, rows=20, shift=1.3, pixel_height_mm=0.15, center_row_px=8.2
    )
    section |= {"center_px": geometry.circle.center_px, "pixel_height_mm": 0.15, "center_row_px": 8.2}
    crop = {"rows": {"start": 3, "stop": 19}, "columns": {"start": 5}, "bin": 3}
    scan = opened(integrals, geometry=section, preprocess=crop)
    assert scan.line_integrals().shape == (30, 5, (geometry.columns - 5) // 3)
    assert_matches(scan, line_integrals(phantom(0.9 * 3.2), scan.geometry, oversample=6), tolerance=1e-4)


def tilted_scan(tilt_deg, aspect):
    """Samples a finer, upright detector at the pixels of one on which the axis leans right at the top."""
    fine, geometry, section = project(size=96, views=48, rows=80, arc=360, fill=0.7)
    down, right = np.meshgrid((np.arange(32) - 15.5) * aspect, np.arange(80) - 41.7, indexing="ij")
    sin, cos = np.sin(np.radians(tilt_deg)), np.cos(np.radians(tilt_deg))
    places = [39.5 + down * cos - right * sin, geometry.circle.center_px + right * cos + down * sin]
    views = np.stack([ndimage.map_coordinates(view, places, order=1, mode="nearest") for view in fine])
    return views, section | {"pixel_height_mm": 0.1 * aspect}


@pytest.mark.parametrize(("tilt", "aspect"), [(4, 1), (-3, 1.5)])
def test_tilt_is_noticed_and_undone(tilt, aspect):
    views, section = tilted_scan(tilt, aspect)
    assert report_of(views, geometry=section).spec.geometry.tilt_deg == pytest.approx(tilt, rel=0.1)
    scan = opened(views, geometry=section | {"tilt_deg": tilt})
    assert not scan.report.findings
    assert scan.geometry.circle.center_px == pytest.approx(41.7, abs=0.1)
    upright = tilted_scan(0, aspect)[0][:, 3:-3]
    assert (
        np.abs(scan.line_integrals()[:, 3:-3] - upright).mean()
        < 0.25 * np.abs(views[:, 3:-3] - upright).mean()
    )


@pytest.fixture(scope="module")
def busy_scan(tmp_path_factory):
    counts, flat, dark = raw(INTEGRALS)
    counts = counts.astype(np.float32)
    flat[[0, 5]] = flat[8, 20:23] = 0
    counts[4, 3] = counts[6, 2, 10] = np.nan
    counts[7, 9, 30] = 0
    path = saved(tmp_path_factory.mktemp("busy"), counts, flat, dark)
    scan = opened(path, geometry=SECTION | {"tilt_deg": 2}, preprocess={"bin": 2, "remove_rings": True})
    return scan, scan.line_integrals(), scan.weights()


@given(views=st.slices(60), rows=st.slices(6))
def test_a_value_does_not_depend_on_the_part_asked_for(busy_scan, views, rows):
    scan, integrals, weights = busy_scan
    np.testing.assert_array_equal(scan.line_integrals(views, rows), integrals[views, rows])
    np.testing.assert_array_equal(scan.weights(views, rows), weights[views, rows])

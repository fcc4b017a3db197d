"""The sample's diameter makes the values of an interior scan right."""

import numpy as np
import pytest
from scipy import ndimage

import trex_core
from tests.scans.dirty import codes

PARALLEL = {"beam": "parallel"}
FAN = {"beam": "fan", "source_origin_mm": 400, "source_detector_mm": 400}


def discs(geometry, parts, center_px=31.5):
    """Analytic integrals of (value, x, y, radius), on 64 pixels of 1 mm."""
    beta, u = np.deg2rad(np.arange(180) * 2.0)[:, None], np.arange(64) - center_px
    gamma = np.arctan(u / 400) if geometry is FAN else 0 * u
    theta, t = beta - gamma, 400 * np.sin(gamma) if geometry is FAN else u
    chords = [
        v * np.sqrt(np.maximum(r**2 - (t - x * np.cos(theta) - y * np.sin(theta)) ** 2, 0))
        for v, x, y, r in parts
    ]
    return 2 * np.sum(chords, axis=0)


@pytest.mark.parametrize("method", ["fbp", "sart", "auto"])
@pytest.mark.parametrize(
    ("geometry", "off_axis", "center_px"), [(PARALLEL, 0, 31.5), (FAN, 20, 31.5), (PARALLEL, 0, 12)]
)
def test_values_inside_are_right_to_a_few_percent(geometry, off_axis, center_px, method):
    rays = discs(geometry, [(0.01, off_axis, 0, 100), (0.01, 10, 5, 5), (-0.01, -50, 30, 6)], center_px)
    known = {"pixel_mm": 1, "angles_deg": {"step": 2}, "center_px": center_px}
    spec = {"input": {"kind": "line_integrals"}, "geometry": geometry | known, "method": {"name": method}}
    spec["volume"] = {"shape": [40, 40], "voxel_mm": 1}
    plain = trex_core.reconstruct(rays, spec)
    mended = trex_core.reconstruct(rays, spec | {"preprocess": {"sample_diameter_mm": 200}})
    assert abs(np.median(plain.volume) / 0.01 - 1) > 0.1 and "truncated" in codes(plain, "warning")
    assert np.quantile(ndimage.uniform_filter(mended.volume, 4), [0.25, 0.75]) == pytest.approx(
        0.01, rel=0.08
    )
    assert not codes(mended, "warning")


def test_a_small_grid_grows_to_the_wider_field_of_an_offset_detector():
    geometry = PARALLEL | {"pixel_mm": 1, "angles_deg": {"step": 2}, "center_px": 6}
    spec = {"input": {"kind": "line_integrals"}, "geometry": geometry, "method": {"name": "sart"}}
    spec["volume"] = {"shape": [40, 40], "voxel_mm": 1}
    result = trex_core.reconstruct(discs(PARALLEL, [(0.01, 0, 0, 53)], 6), spec)
    assert np.quantile(ndimage.uniform_filter(result.volume, 4), [0.25, 0.75]) == pytest.approx(
        0.01, rel=0.08
    )
    assert not codes(result, "warning")


@pytest.mark.parametrize("center_px", [6, 57])
def test_air_of_exactly_zero_on_one_side_is_not_taken_for_padding(center_px):
    geometry = PARALLEL | {"pixel_mm": 1, "angles_deg": {"step": 2}, "center_px": center_px}
    rays = discs(PARALLEL, [(0.01, 0, 0, 53)], center_px)
    result = trex_core.reconstruct(rays, {"geometry": geometry, "method": {"name": "fbp"}})
    assert result.spec.input.kind == "line_integrals" and "kind" not in codes(result, "warning")


def test_a_diameter_within_the_field_changes_nothing_and_says_so():
    scan = trex_core.simulate(size=48, views=60)
    spec = scan.spec | {"method": {"name": "fbp"}}
    plain, told = (
        trex_core.reconstruct(scan.sinogram, spec | {"preprocess": asked})
        for asked in ({}, {"sample_diameter_mm": 2})
    )
    np.testing.assert_array_equal(plain.volume, told.volume)
    assert (codes(plain, "warning"), codes(told, "warning")) == (set(), {"diameter_unused"})

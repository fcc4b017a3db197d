import json

import numpy as np
import pytest

from tests.scans.made import AIR, assert_matches, codes, opened, project, raw, report_of, value
from trex_core import InputError, Spec, reconstruct
from trex_core.scans import raw_image, views

SINOGRAM, GEOMETRY, SECTION = project(shift=1.3)
STACK, _, _ = project(rows=20, shift=1.3)
STEPS = SECTION | {"angles_deg": {"step": 3}}


def changed(array, index, new):
    array = array.copy()
    array[index] = new
    return array


@pytest.mark.parametrize(
    "convert",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        lambda a: a.astype(">f8"),
        lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    ],
)
@pytest.mark.parametrize("array", [SINOGRAM, STACK], ids=["2d", "3d"])
def test_clean_line_integrals_pass_through_unchanged(array, convert):
    scan = opened(convert(array), geometry=SECTION)
    values = scan.line_integrals()
    assert values.dtype == np.float32 and values.flags.c_contiguous
    np.testing.assert_array_equal(values, array)
    assert scan.weights() is None
    assert not scan.report.findings


def test_the_callers_array_is_never_changed():
    array = changed(SINOGRAM, (3, 20), np.nan)
    opened(array, geometry=SECTION).line_integrals()[:] = 0
    np.testing.assert_array_equal(array, changed(SINOGRAM, (3, 20), np.nan))


@pytest.mark.parametrize(
    ("array", "sections", "shape", "grid"),
    [
        (SINOGRAM[:1], {}, (1, 48), (48, 48)),
        (STACK[:1], {}, (1, 20, 48), (20, 48, 48)),
        (STACK[:, :1], {}, (60, 1, 48), (1, 48, 48)),
        (STACK[:, :1], {"volume": {"shape": [9, 9]}}, (60, 48), (9, 9)),
        (SINOGRAM, {"volume": {"shape": [1, 9, 9]}}, (60, 1, 48), (1, 9, 9)),
        (SINOGRAM[..., None], {}, (60, 1, 48), (1, 48, 48)),
        (STACK[None], {}, (60, 20, 48), (20, 48, 48)),
        (
            STACK,
            {"views": {"start": 1, "step": 7}, "preprocess": {"skip_views": [8]}},
            (8, 20, 48),
            (20, 48, 48),
        ),
    ],
)
def test_shapes(array, sections, shape, grid):
    scan = opened(array, geometry=STEPS, **sections)
    assert scan.line_integrals().shape == scan.geometry.projections_shape == shape
    assert scan.geometry.shape == grid


def test_slices_and_an_off_centre_grid_are_parts_of_the_whole():
    spec = {"geometry": SECTION, "method": {"name": "fbp"}}
    whole = reconstruct(STACK, spec).volume
    for sections, part in [
        ({"volume": {"slices": {"start": 3, "stop": 7}}}, np.s_[3:7]),
        ({"preprocess": {"rows": {"start": 3, "stop": 7}}}, np.s_[3:7]),
        ({"volume": {"shape": [4, 20, 20], "center_mm": [0.5, 0.4, -0.2]}}, np.s_[3:7, 10:30, 12:32]),
    ]:
        fixed = {
            "geometry": SECTION | {"center_px": opened(STACK, geometry=SECTION).geometry.circle.center_px}
        }
        np.testing.assert_allclose(reconstruct(STACK, spec | sections | fixed).volume, whole[part], atol=1e-4)


def test_all_that_is_missing_is_listed_at_once():
    report = report_of(SINOGRAM, geometry={"beam": "fan"})
    fields = [error.field.split(".")[1] for error in report.errors if error.code == "missing"]
    assert fields == ["angles_deg", "pixel_mm", "source_origin_mm", "source_detector_mm"]
    assert report.shape == [60, 48]


FAN = {
    "beam": "fan",
    "angles_deg": {"step": 3},
    "pixel_mm": 0.1,
    "source_origin_mm": 50,
    "source_detector_mm": 100,
}


@pytest.mark.parametrize(
    ("array", "sections", "cause"),
    [
        (SINOGRAM[0], {}, "two or three|give .view, row, column"),
        (np.ones((2, 2, 2, 2)), {}, "has the shape"),
        (np.ones((0, 5)), {}, "has the shape"),
        (SINOGRAM.astype(complex), {}, "complex"),
        ([[1, 2], [3]], {}, "equal length"),
        (SINOGRAM[:-1], {}, "60 angles, but the scan has 59 views"),
        (changed(SINOGRAM, 7, np.nan), {}, "view 7 is NaN"),
        (changed(STACK, np.s_[7, :10], np.inf), {}, "view 7 is NaN or infinite"),
        (SINOGRAM * np.nan, {}, "every view"),
        (changed(AIR * np.exp(-SINOGRAM), 4, 0), {"preprocess": {"skip_views": []}}, "view 4 is dark"),
        (SINOGRAM, {"input": {"kind": "counts"}}, "input.kind: is counts, but"),
        (SINOGRAM, {"input": {"axes": ["view", "row", "column"]}}, "input.axes"),
        (SINOGRAM, {"geometry": {"angles_deg": {"step": np.pi / 60}}}, "radians"),
        (SINOGRAM, {"geometry": {"angles_deg": {"step": 0}}}, "for all 60 views"),
        (SINOGRAM, {"geometry": FAN | {"source_origin_mm": 200}}, "inside the object"),
        (STACK, {"geometry": FAN}, "is fan, but the scan has 20 rows"),
        (SINOGRAM, {"geometry": STEPS | {"center_px": 480}}, "off the columns"),
        (SINOGRAM, {"geometry": STEPS | {"tilt_deg": 1}}, "several rows"),
        (SINOGRAM, {"views": {"stop": 61}}, "views.stop"),
        (SINOGRAM, {"preprocess": {"bin": 40}}, "preprocess.bin"),
        (SINOGRAM, {"volume": {"center_mm": [0, 50]}}, "from the axis"),
        (STACK, {"volume": {"center_mm": [9, 0, 0]}}, "heights"),
        (STACK, {"volume": {"slices": {"start": 20}}}, "volume.slices.start"),
        (STACK, {"volume": {"shape": [9, 9]}}, "volume.shape"),
    ],
)
def test_bad_input_is_refused_with_its_cause(array, sections, cause):
    with pytest.raises(InputError, match=cause):
        opened(array, **{"geometry": SECTION} | sections)


def test_a_view_of_nan_is_found_in_a_large_scan_and_can_be_skipped(monkeypatch):
    monkeypatch.setattr(views, "_WHOLLY_READ_PIXELS", 0)
    broken = changed(STACK, 7, np.nan)
    assert [error.field for error in report_of(broken, geometry=SECTION).errors] == ["preprocess.skip_views"]
    assert_matches(opened(broken, geometry=SECTION, preprocess={"skip_views": [7]}), np.delete(STACK, 7, 0))


@pytest.mark.parametrize(
    "weights", [SINOGRAM[1:], -SINOGRAM, 0 * SINOGRAM, changed(SINOGRAM, (0, 0), np.nan)]
)
def test_bad_weights(weights):
    with pytest.raises(InputError, match="the weights"):
        opened(SINOGRAM, geometry=SECTION, weights=weights)


@pytest.mark.parametrize("section", [SECTION, STEPS], ids=["list", "steps"])
@pytest.mark.parametrize("order", [(1, 0), (1, 0, 2), (1, 2, 0), (2, 0, 1), (2, 1, 0), (0, 2, 1)])
def test_swapped_axes_are_put_right(order, section):
    array = SINOGRAM if len(order) == 2 else STACK
    scan = opened(array.transpose(order), geometry=section)
    assert_matches(scan, array, tolerance=0)
    assert value(scan.report, "input.axes").source == "guess"


def test_a_square_sinogram_is_judged_by_its_content():
    square, _, section = project(views=48)
    assert_matches(opened(square.T, geometry=section), square, tolerance=0)
    stated = opened(square.T, geometry=section, input={"axes": ["view", "column"], "kind": "line_integrals"})
    assert_matches(stated, square.T, tolerance=0)
    assert "axes" in codes(stated.report)


def test_counts_stated_as_line_integrals_are_kept_with_a_warning():
    counts = AIR * np.exp(-SINOGRAM)
    scan = opened(counts, geometry=SECTION, input={"kind": "line_integrals"})
    assert_matches(scan, counts, tolerance=0)
    assert "kind" in codes(scan.report)


@pytest.mark.parametrize(
    "array",
    [
        np.random.default_rng(0).random((60, 48)),
        np.pad(AIR * np.exp(-SINOGRAM), [(0, 0), (6, 6)], constant_values=90),
    ],
    ids=["noise", "collimated"],
)
def test_an_unclear_kind_is_asked_for(array):
    report = report_of(array, geometry=SECTION, preprocess={"mask_slits": False})
    assert [error.field for error in report.errors] == ["input.kind"]


def test_air_that_is_not_zero():
    assert_matches(opened(SINOGRAM + 0.05, geometry=SECTION), SINOGRAM)
    kind = {"geometry": SECTION, "input": {"kind": "line_integrals"}}
    assert_matches(opened(SINOGRAM + 0.05, **kind), SINOGRAM)
    stated = opened(SINOGRAM + 0.05, preprocess={"level_air": False}, **kind)
    assert_matches(stated, SINOGRAM + 0.05, tolerance=0)
    assert codes(stated.report) == {"air_offset"}


@pytest.mark.parametrize(
    "listed",
    [
        np.radians(GEOMETRY.angles_deg),
        np.pad(GEOMETRY.angles_deg, 5, "edge"),
        np.concatenate([GEOMETRY.angles_deg, [0, 0, 0]]),
        np.insert(GEOMETRY.angles_deg, [30, 30], 87),
    ],
    ids=["radians", "both ends", "back at zero", "a pause"],
)
def test_angle_files_are_understood(tmp_path, listed):
    np.save(tmp_path / "scan.npy", SINOGRAM)
    np.savetxt(tmp_path / "angles.txt", listed)
    scan = opened(tmp_path)
    assert_matches(scan, SINOGRAM, GEOMETRY)
    assert value(scan.report, "geometry.angles_deg").source == "guess"
    assert (
        report_of(SINOGRAM, geometry={"angles_deg": listed.tolist()}).errors[0].field == "geometry.angles_deg"
    )


def test_a_volume_in_the_wrong_unit_is_a_warning():
    assert codes(report_of(SINOGRAM, geometry=SECTION, volume={"voxel_mm": 100, "shape": [48, 48]})) == {
        "volume_off_field"
    }


@pytest.mark.parametrize("with_flat", [True, False])
def test_the_resolved_spec_repeats_the_volume_without_a_guess(tmp_path, with_flat):
    integrals, geometry, section = project("cone", rows=8, shift=1.37)
    counts, flat, dark = raw(integrals) if with_flat else (AIR * np.exp(-integrals), None, None)
    fields = {"flat": flat, "dark": dark} if with_flat else {}
    np.savez(
        tmp_path / "scan.npz",
        data=counts.transpose(1, 0, 2),
        angles=-np.radians(geometry.angles_deg),
        **fields,
    )
    spec = {"geometry": section | {"angles_deg": None, "tilt_deg": 0.3}, "method": {"name": "fbp"}}
    first = reconstruct(tmp_path / "scan.npz", spec | {"preprocess": {"rows": {"start": 2}}})
    again = reconstruct(tmp_path / "scan.npz", json.loads(json.dumps(first.spec.to_dict())))
    np.testing.assert_array_equal(again.volume, first.volume)
    assert again.spec == first.spec
    assert [entry.field for entry in again.values if entry.source == "guess"] == []


def test_raw_images_need_no_geometry():
    np.testing.assert_array_equal(raw_image(STACK, Spec(), view=4), STACK[4])
    np.testing.assert_array_equal(raw_image(STACK, Spec(), row=3), STACK[:, 3])
    np.testing.assert_array_equal(raw_image(SINOGRAM, Spec()), SINOGRAM)
    with pytest.raises(InputError, match="no view 60"):
        raw_image(STACK, Spec(), view=60)


def test_flats_among_the_views_are_suspected():
    stack = np.concatenate([np.zeros((3, 48)), SINOGRAM])
    angles = np.pad(GEOMETRY.angles_deg, (3, 0), "edge").tolist()
    counts, geometry = AIR * np.exp(-stack), {"angles_deg": angles}
    assert report_of(counts, geometry=geometry).spec.preprocess.skip_views == [0, 1, 2]
    assert "repeated_angles" in codes(report_of(counts, geometry=geometry, preprocess={"skip_views": []}))


def test_a_plate_seen_edge_on_is_not_a_dark_view():
    thickness = 0.3 / (np.abs(np.cos(np.radians(GEOMETRY.angles_deg))) + 0.05)
    counts = AIR * np.exp(-SINOGRAM - thickness[:, None])
    assert not report_of(counts, geometry=SECTION, input={"kind": "counts"}).errors

"""What a file says of its own layout is applied. The object has no symmetry, so a mirror image shows."""

import h5py
import numpy as np
import pytest
import tifffile

import trex_core
from tests.pipeline.scenes import rod, scanner, spec_for
from trex_core import Geometry, Spec
from trex_core.io.angles import parse_angles
from trex_core.simulation import line_integrals

CONE = scanner("cone", range(0, 360, 6), size=32, slices=24, center_px=18.2, center_row_px=10.0)
STACK = scanner("parallel", range(0, 180, 3), size=32, slices=24)


def flipped(data, rows, columns):
    return data[:, :: -1 if rows else 1, :: -1 if columns else 1]


def assert_same(result, expected):
    assert np.linalg.norm(result.volume - expected.volume) < 0.01 * np.linalg.norm(expected.volume)


@pytest.mark.parametrize(("rows", "columns"), [(False, True), (True, False), (True, True)])
def test_flipped_images_give_the_same_volume_with_positions_as_stored(rows, columns):
    data, spec = line_integrals(rod(13), CONE), spec_for(CONE, name="trex", sweeps=4)
    expected = trex_core.reconstruct(data, spec, weights=np.exp(-data))
    spec["geometry"] |= {"flip_rows": rows, "flip_columns": columns, "beam": " CONE"}
    spec["geometry"] |= {"center_px": 35 - 18.2 if columns else 18.2, "center_row_px": 13 if rows else 10}
    stored = flipped(data, rows, columns)
    result = trex_core.reconstruct(stored, spec | {"cuts": {"slab_slices": [16]}}, weights=np.exp(-stored))
    assert_same(result, expected)
    assert not [finding for finding in result.findings if finding.level == "warning"]


def nxtomo(path, data, **entries):
    with h5py.File(path, "w") as file:
        file["entry/definition"] = "NXtomo"
        file["entry/instrument/detector/data"] = np.concatenate([np.ones_like(data[:1]), np.exp(-data)]) * 1e4
        file["entry/instrument/detector/image_key"] = [1, *[0] * len(data)]
        file["entry/sample/rotation_angle"] = [0, *STACK.angles_deg]
        for name, (value, attributes) in entries.items():
            file.create_dataset(f"entry/{name}", data=value).attrs.update(attributes)
    return path


def half_turn(name, *vector):
    attributes = {"transformation_type": "rotation", "units": "deg", "vector": vector}
    return {f"instrument/detector/transformations/{name}": (180, attributes)}


FBP = {"geometry": {"center_px": 17.5}, "method": {"name": "fbp"}}


@pytest.mark.parametrize(
    ("entries", "rows", "columns"),
    [
        (half_turn("ry", 0, 1, 0), False, True),
        (half_turn("rx", 1, 0, 0), True, False),
        (half_turn("rz", 0, 0, 1), True, True),
        (half_turn("rz", 0, 0, 1) | half_turn("ry", 0, 1, 0), True, False),
        (
            {"instrument/detector/x_flipped": (True, {}), "instrument/detector/y_flipped": (False, {})},
            False,
            True,
        ),
    ],
)
def test_the_flips_of_nxtomo_are_undone_but_not_for_a_spec_of_the_first_release(
    entries, rows, columns, tmp_path
):
    data = line_integrals(rod(13), STACK)
    expected = trex_core.reconstruct(nxtomo(tmp_path / "plain.nx", data), FBP)
    path = nxtomo(tmp_path / "flipped.nx", flipped(data, rows, columns), **entries)
    assert_same(trex_core.reconstruct(path, FBP), expected)
    unflipped = trex_core.reconstruct(nxtomo(tmp_path / "as-stored.nx", flipped(data, rows, columns)), FBP)
    assert_same(trex_core.reconstruct(path, FBP | {"version": "0.1.0"}), unflipped)


def test_a_near_source_keeps_the_pixel_at_the_sample(tmp_path):
    lengths = {"instrument/source/distance": -100, "instrument/detector/distance": 300}
    lengths |= {"sample/x_pixel_size": 0.01, "instrument/detector/x_pixel_size": 0.4}
    path = nxtomo(
        tmp_path / "s.nx",
        line_integrals(rod(13), STACK),
        **{k: (v, {"units": "mm"}) for k, v in lengths.items()},
    )
    assert trex_core.inspect(path).spec.volume.voxel_mm == pytest.approx(0.01)


def test_the_constants_of_aps_stand_for_its_empty_frames_and_missing_angles(tmp_path):
    data = line_integrals(rod(13), STACK)
    with h5py.File(tmp_path / "scan.h5", "w") as file:
        file["exchange/data"] = 100 + 3000 * np.exp(-data)
        file["exchange/data_dark"] = file["exchange/data_white"] = np.zeros_like(data[:1])
        settings = {"dark_fields/dark_field_value": 100, "flat_fields/flat_field_value": 3100}
        for name, value in (settings | {"rotation/rotation_start": 0, "rotation/rotation_step": 3}).items():
            file[f"process/acquisition/{name}"] = [value]
    expected = trex_core.reconstruct(data, spec_for(STACK, {"shape": None, "center_mm": None}, name="fbp"))
    assert_same(trex_core.reconstruct(tmp_path / "scan.h5", FBP), expected)


@pytest.mark.parametrize("source", ["file", "step", "list"])
def test_each_file_of_a_series_with_gaps_keeps_the_angle_of_its_number(source, tmp_path):
    data, present = line_integrals(rod(13), STACK), np.setdiff1d(np.arange(60), [7, 30, 31])
    for number in present:
        tifffile.imwrite(tmp_path / f"p_{number + 1:04}.tif", data[number])
    spec = spec_for(STACK, name="fbp")
    expected = trex_core.reconstruct(data, spec | {"preprocess": {"skip_views": [7, 30, 31]}})
    if source == "file":
        np.savetxt(tmp_path / "angles.txt", spec["geometry"].pop("angles_deg"))
    elif source == "step":
        spec["geometry"]["angles_deg"] = {"step": 3}
    result = trex_core.reconstruct(tmp_path, spec)
    assert_same(result, expected)
    assert_same(trex_core.reconstruct(tmp_path, result.spec), expected)


@pytest.mark.parametrize("comment", ["a; b", "a\tb", '"two\nlines"', '"a ""b""; c"'])
def test_a_comment_in_a_table_of_angles_may_hold_anything(comment):
    text = "\n".join(["index,angle,comment", "0,0.5,", f"1,1.5,{comment}", "2,2.5,fine", "3,3.5,"])
    assert parse_angles(text, "angles.csv").values.tolist() == [0.5, 1.5, 2.5, 3.5]


def test_a_geometry_without_data_is_that_of_the_flipped_images_and_says_so():
    spec = spec_for(CONE)
    spec["geometry"] |= {"flip_columns": True, "center_px": 35 - 18.2}
    geometry = Geometry.from_spec(Spec.parse(spec), CONE.projections_shape)
    np.testing.assert_allclose(geometry.vectors_mm, CONE.vectors_mm, atol=1e-9)
    assert "unflipped" in [finding.code for finding in geometry.findings]


@pytest.mark.parametrize(("name", "kind"), [("scan.RSQ", "a Scanco scan"), ("p_001.xim", "a Varian image")])
def test_a_known_format_that_is_not_read_is_refused_by_name(name, kind, tmp_path):
    (tmp_path / name).write_bytes(b"anything")
    (error,) = trex_core.inspect(tmp_path).errors
    assert f"{name} is {kind}, which TRex does not read" in error.message

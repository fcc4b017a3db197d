import shutil

import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.scans.made import assert_matches, codes, opened, project, raw, report_of
from trex_core import InputError

INTEGRALS, GEOMETRY, SECTION = project(views=24, rows=6, shift=1.3)
COUNTS, FLAT, DARK = raw(INTEGRALS)


def write_folder(folder, name="Proj_{}.TIF", flat="flat_{}.tif", dark="dark.tif", **options):
    images = {name.format(index): image for index, image in enumerate(COUNTS)}
    images |= {flat.format(0): FLAT - 9, flat.format(1): FLAT + 9, dark: DARK}
    for file, image in images.items():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        tifffile.imwrite(folder / file, image, **options)
    return folder


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"byteorder": ">"},
        {"compression": "lzw", "rowsperstrip": 4},
        {"compression": "zlib", "tile": (16, 16)},
    ],
)
def test_folder_in_natural_order(tmp_path, options):
    scan = opened(write_folder(tmp_path, **options), geometry=SECTION)
    assert_matches(scan, INTEGRALS, GEOMETRY)
    np.testing.assert_array_equal(
        scan.line_integrals(slice(3, 9, 2), slice(3, 5)), scan.line_integrals()[3:9:2, 3:5]
    )


@pytest.mark.parametrize(
    "names",
    [
        ("scan_{:06}.tif", "io{:06}.tif", "di000000.tif"),
        ("projections/img{}.tif", "Flats/img{}.tif", "Darks/img0.tif"),
        ("white_oak_{}.tif", "white_oak_OB_{}.tif", "white_oak_DF.tif"),
        ("dark_chocolate-{}.tiff", "FlatField{}.tiff", "DarkField.tiff"),
    ],
)
def test_flats_and_darks_are_found_by_name(tmp_path, names):
    assert_matches(opened(write_folder(tmp_path, *names), geometry=SECTION), INTEGRALS)


def test_patterns_in_the_spec(tmp_path):
    write_folder(tmp_path, "a{}.tif", "b{}.tif", "c.tif")
    assert_matches(
        opened(tmp_path, geometry=SECTION, input={"data": "a*", "flat": "b*", "dark": "c.tif"}), INTEGRALS
    )


def test_files_named_by_signed_angles(tmp_path):
    for angle, image in zip(np.arange(24) * 7.5 - 90, INTEGRALS, strict=True):
        tifffile.imwrite(tmp_path / f"view_{angle:g}.tif", image)
    assert_matches(opened(tmp_path, geometry=SECTION), INTEGRALS)


@pytest.mark.parametrize("zipped", [False, True])
def test_strays_are_left_out_and_listed(tmp_path, zipped):
    folder = write_folder(tmp_path / "scan")
    (folder / "__MACOSX").mkdir()
    (folder / "__MACOSX/._Proj_1.TIF").write_bytes(b"junk")
    (folder / "Thumbs.db").write_bytes(b"junk")
    tifffile.imwrite(folder / "Proj_180deg.tif", COUNTS[0])
    Image.fromarray(np.zeros((300, 300, 3), np.uint8)).save(folder / "preview.png")
    Image.fromarray(np.zeros(FLAT.shape, np.uint8)).save(folder / "flat.png")
    np.save(folder / "out.npy", INTEGRALS)
    (folder / "out.npy.spec.json").write_text("{}")
    (folder / "angles.csv").write_text("\n".join(map(str, GEOMETRY.angles_deg)))
    scan = opened(shutil.make_archive(tmp_path / "all", "zip", folder) if zipped else folder)
    assert_matches(scan, INTEGRALS, GEOMETRY)
    ignored = {name.rsplit("/", 1)[-1] for name in scan.report.files_ignored}
    strays = "._Proj_1.TIF Thumbs.db Proj_180deg.tif preview.png flat.png out.npy out.npy.spec.json"
    assert ignored == set(strays.split())


@pytest.mark.parametrize(
    "options",
    [{}, {"imagej": True}, {"imagej": True, "truncate": True}, {"compression": "zstd"}, {"ome": True}],
)
def test_multi_page_stack(tmp_path, options):
    tifffile.imwrite(tmp_path / "stack.tif", INTEGRALS, **options)
    assert_matches(opened(tmp_path / "stack.tif", geometry=SECTION), INTEGRALS, tolerance=0)


@pytest.mark.parametrize("options", [{}, {"imagej": True}, {"compression": "lzw", "metadata": None}])
def test_a_stack_cut_short_is_refused(tmp_path, options):
    path = tmp_path / "stack.tif"
    tifffile.imwrite(path, INTEGRALS, **options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match="cut short"):
        opened(path, geometry={"angles_deg": {"step": 7.5}})


@pytest.mark.parametrize(("name", "depth", "channels"), [("s.png", 16, 1), ("s.png", 8, 3), ("s.tif", 8, 3)])
def test_one_sinogram(tmp_path, name, depth, channels):
    image = np.rint(INTEGRALS[:, 0] / INTEGRALS.max() * (2**depth - 1)).astype(f"uint{depth}")
    Image.fromarray(np.dstack([image] * channels).squeeze()).save(tmp_path / name)
    assert_matches(opened(tmp_path / name, geometry=SECTION), image, tolerance=0)


def test_a_folder_of_sinograms(tmp_path):
    for row in range(6):
        tifffile.imwrite(tmp_path / f"sino_{row}.tif", INTEGRALS[:, row])
    assert_matches(opened(tmp_path, geometry=SECTION), INTEGRALS)


@pytest.mark.parametrize("index", [0, 13])
def test_a_damaged_projection_is_named(tmp_path, index):
    path = write_folder(tmp_path) / f"Proj_{index}.TIF"
    tifffile.imwrite(tmp_path / "extra.tif", COUNTS[0])
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match=f"{path.name} is damaged"):
        opened(tmp_path, geometry=SECTION)


def test_a_missing_projection_is_noticed(tmp_path):
    (write_folder(tmp_path) / "Proj_13.TIF").unlink()
    assert "missing_files" in codes(report_of(tmp_path, geometry={"angles_deg": {"step": 7.5}}))


def test_two_scans_in_one_folder_are_not_mixed(tmp_path):
    write_folder(write_folder(tmp_path, "scan1_{}.tif"), "scan2_{}.tif")
    assert [error.field for error in report_of(tmp_path, geometry=SECTION).errors] == ["input.data"]
    assert_matches(opened(tmp_path, geometry=SECTION, input={"data": "scan2_*.tif"}), INTEGRALS)


def test_a_flat_of_another_size_is_refused(tmp_path):
    tifffile.imwrite(write_folder(tmp_path) / "dark.tif", DARK[:, :-1])
    with pytest.raises(InputError, match=r"input.dark: dark.tif has the shape \[6, 47\]"):
        opened(tmp_path, geometry=SECTION)

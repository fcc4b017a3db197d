import numpy as np
import pytest
import tifffile

from tests.scans.made import assert_matches, opened, project, report_of, value
from trex_core import InputError

XTEKCT = """[XTekCT]
Name=part 7
InputFolderName=
SrcToObject=14.4
SrcToDetector=28.8
DetectorPixelsX=49
DetectorPixelsY=8
DetectorPixelSizeX=0.2
DetectorPixelSizeY=0.2
WhiteLevel=60000.0
Projections=60
InitialAngle=12.5
AngularStep=6
Units=mm
[Xrays]
XraykV=160
"""
LOG = """[System]
Scanner=SkyScan1272
Camera Pixel Size (um)=100.0
[Acquisition]
Filename Prefix=tooth~{part}
Number Of Files=  60
Number Of Rows= 8
Number Of Columns= 49
Camera binning=2x2
Optical Axis (line)=  5
Camera to Source (mm)=28.8
Object to Source (mm)=14.4
Image Pixel Size (µm)=100.000
Rotation Step (deg)=6.000
Rotation Direction=CC
Scanning Trajectory=ROUND
"""
SAVED = {
    "plain": lambda text: text.encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "german": lambda text: text.replace(".", ",").replace("=", " = ").encode("cp1252"),
}


def write_images(folder, pattern, integrals):
    for index, image in enumerate(np.rint(60_000 * np.exp(-integrals)).astype(np.uint16), 1):
        tifffile.imwrite(folder / pattern.format(index), image)


@pytest.fixture
def nikon(tmp_path):
    integrals, geometry, _ = project("cone", rows=6, shift=0.8, angles_deg=192.5 + 6.0 * np.arange(60))
    write_images(tmp_path, "part 7_{:04}.tif", integrals[..., ::-1])
    (tmp_path / "part 7.xtekct").write_text(XTEKCT)
    return tmp_path / "part 7.xtekct", integrals, geometry


@pytest.mark.parametrize("saved", SAVED)
def test_xtekct_stands_for_its_folder(nikon, saved):
    path, integrals, geometry = nikon
    path.write_bytes(SAVED[saved](XTEKCT))
    scan = opened(path)
    assert_matches(scan, integrals, geometry)
    assert (scan.geometry.circle.source_origin_mm, scan.geometry.voxel_mm) == (14.4, 0.1)
    assert value(scan.report, "geometry.angles_deg").source == "file"


def test_the_scanners_own_reconstruction_is_left_out(nikon):
    path, integrals, _ = nikon
    (path.parent / "part 7").mkdir()
    write_images(path.parent / "part 7", "part 7_{:04}.tif", np.zeros((8, 49, 49)))
    assert_matches(opened(path.parent), integrals)


@pytest.mark.parametrize(
    ("name", "heading", "line"),
    [
        ("part 7.ang", "Proj\tAngle(deg)\n", "{}:\t{:+08.3f}\n"),
        ("_ctdata.txt", "Projections\tFrames\n60\t1\nProjection\tAngle(deg)\tTime(s)\n", "{}\t{}\t0.5\n"),
    ],
)
def test_nikon_measured_angles_come_first(nikon, name, heading, line):
    path, _, geometry = nikon
    jitter = np.resize([0.01, -0.02], 60)
    path.with_name(name).write_text(
        heading + "".join(line.format(i + 1, 6 * i + jitter[i]) for i in range(60))
    )
    np.testing.assert_allclose(
        opened(path.parent).geometry.angles_deg, geometry.angles_deg + jitter, atol=1e-6
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("DetectorPixelsX=49", "DetectorPixelsX=98", "geometry.pixel_mm: .* binned"),
        ("=14.4", "=fourteen", "SrcToObject .* not a number"),
        ("Projections=60", "Projections=90", "90 angles, but the scan has 60"),
        ("SrcToObject=14.4", "", "source_origin_mm: is not in the files"),
    ],
)
def test_settings_that_do_not_fit(nikon, old, new, cause):
    nikon[0].write_text(XTEKCT.replace(old, new))
    with pytest.raises(InputError, match=cause):
        opened(nikon[0])


@pytest.mark.parametrize("saved", SAVED)
def test_skyscan(tmp_path, saved):
    integrals, geometry, _ = project("cone", rows=6, shift=-1.4, center_row_px=2.5)
    write_images(tmp_path, "tooth~00{:08}.tif", integrals)
    tifffile.imwrite(tmp_path / "tooth~00_arc.tif", np.zeros((8, 49), np.uint16))
    (tmp_path / "tooth~00.log").write_bytes(SAVED[saved](LOG.format(part="00")))
    scan = opened(tmp_path)
    assert_matches(scan, integrals, geometry)
    assert (scan.geometry.circle.pixel_mm, scan.geometry.circle.center_row_px) == (0.2, 2.5)
    assert scan.report.files_ignored == ["tooth~00_arc.tif"]


def test_skyscan_parts_are_kept_apart(tmp_path):
    integrals, _, _ = project("cone", rows=6)
    for part, factor in (("00", 0.5), ("01", 1)):
        write_images(tmp_path, f"tooth~{part}{{:08}}.tif", factor * integrals)
        (tmp_path / f"tooth~{part}.log").write_text(LOG.format(part=part))
    assert [error.field for error in report_of(tmp_path).errors] == ["input.data"]
    assert_matches(opened(tmp_path / "tooth~01.log"), integrals)
    assert_matches(opened(tmp_path, input={"data": "tooth~01*.tif"}), integrals)


def test_a_helical_scan_asks_for_its_rise(tmp_path):
    write_images(tmp_path, "tooth~00{:08}.tif", project("cone", rows=6)[0])
    (tmp_path / "a.log").write_text(LOG.format(part="00").replace("ROUND", "SPIRAL"))
    with pytest.raises(InputError, match=r"helix_mm_per_turn: .* a spiral scan"):
        opened(tmp_path)


def test_settings_alone_are_shown(tmp_path):
    (tmp_path / "a.xtekct").write_text(XTEKCT)
    report = report_of(tmp_path)
    assert [(error.code, error.field) for error in report.errors] == [("missing", None)]
    assert "add its projections" in report.errors[0].message
    assert report.spec.geometry.source_detector_mm == 28.8

import shutil

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import trex_core
from tests.geometry.paths import BODY
from tests.io import vendors
from tests.io.vendors import GRID, MAKERS, counts, geometry, save_dicom
from tests.pipeline.scenes import codes
from tests.scans.made import opened, report_of
from trex_core import InputError
from trex_core.simulation import rasterize

TRUTH = rasterize(BODY, geometry())
CIRCLE = vendors.CONE | {"angles_deg": {"step": 6}}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folders = {}

    def folder_of(maker):
        if maker not in folders:
            MAKERS[maker](folder := tmp_path_factory.mktemp("scan"))
            folders[maker] = folder
        return folders[maker]

    return folder_of


@pytest.mark.parametrize("maker", MAKERS)
def test_a_scanners_folder_needs_no_spec(saved, maker):
    result = trex_core.reconstruct(saved(maker), {"volume": GRID}, reference=TRUTH, device="cpu")
    assert result.snr_db > 21  # the mirror image scores 8 dB
    assert not codes(result)
    np.testing.assert_array_equal(
        trex_core.reconstruct(saved(maker), result.spec, device="cpu").volume, result.volume
    )


SETTINGS = {"Waygate": "part.pca", "RX Solutions": "unireconstruction.xml", "Diondo": "scan_param.xml"}
SETTINGS |= {"FleX-ray": "scan settings.txt", "ESRF": "s_.info", "RTK": "geometry.xml", "CTSimU": "part.json"}


@pytest.mark.parametrize(("maker", "name"), SETTINGS.items())
def test_settings_stand_for_their_images_and_are_shown_without_them(saved, tmp_path, maker, name):
    assert opened(saved(maker) / name).geometry == opened(saved(maker)).geometry
    for file in (name, "geom.csv"):
        if (saved(maker) / file).exists():
            shutil.copy(saved(maker) / file, tmp_path)
    report = report_of(tmp_path)
    assert [error.code for error in report.errors] == ["missing"] and report.spec.geometry.beam


def test_the_makers_centre_is_compared_with_the_datas(saved, tmp_path):
    shutil.copytree(saved("Waygate"), tmp_path, dirs_exist_ok=True)
    assert [f.level for f in report_of(tmp_path).findings if f.code == "makers_center"] == ["info"]
    settings = tmp_path / "part.pca"
    settings.write_text(settings.read_text().replace("CalibValue=2", "CalibValue=6"))
    report = report_of(tmp_path)
    assert codes(report) == {"makers_center"} and report.spec.geometry.center_px == pytest.approx(
        25.5, abs=0.1
    )


@pytest.mark.parametrize(
    ("added", "kind"), [("[Multiscan]\nActive=1", "multiscan"), ("[Helixscan]\nActive=1", "helical")]
)
def test_another_kind_of_scan_is_refused_by_name_once(saved, tmp_path, added, kind):
    (tmp_path / "a.pca").write_text((saved("Waygate") / "part.pca").read_text() + added)
    (error,) = report_of(tmp_path).errors
    assert kind in error.message


@pytest.mark.parametrize(
    ("name", "says"), [("a.rsq", "Scanco"), ("a.txm", "a volume"), ("a.raw", "no header")]
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, says):
    (tmp_path / name).write_bytes(bytes(5000))
    (error,) = report_of(tmp_path).errors
    assert says in error.message


def test_dicom_slices_are_no_scan(tmp_path):
    for z in range(3):
        save_dicom(
            tmp_path / f"{z}.dcm", counts(geometry(2))[0], Modality="CT", ImagePositionPatient=[0, 0, z]
        )
    with pytest.raises(InputError, match="already reconstructed"):
        opened(tmp_path)


def test_fits_and_headerless_files_give_the_same_values(tmp_path):
    fits, images = pytest.importorskip("astropy.io.fits"), counts(geometry())
    for n, image in enumerate(images):
        fits.writeto(tmp_path / f"tomo_{n}.fits", image)
    (tmp_path / "all.raw").write_bytes(b"head" + images.astype(">u2").tobytes())
    layout = {"rows": 44, "columns": 48, "type": "uint16", "big_endian": True, "header_bytes": 4}
    expected = opened(images, geometry=CIRCLE).line_integrals()
    np.testing.assert_array_equal(
        opened(sorted(tmp_path.glob("*.fits")), geometry=CIRCLE).line_integrals(), expected
    )
    raw = opened(tmp_path / "all.raw", geometry=CIRCLE, input={"raw": layout})
    np.testing.assert_array_equal(raw.line_integrals(), expected)
    with pytest.raises(InputError, match="no whole number of images"):
        opened(tmp_path / "all.raw", geometry=CIRCLE, input={"raw": layout | {"rows": 43}})


def test_a_metaimage_stays_in_its_upload_and_within_the_limit(tmp_path):
    (tmp_path / "upload").mkdir()
    (tmp_path / "secret.raw").write_bytes(bytes(4 * 8**3))
    header = "NDims = 3\nDimSize = 8 8 8\nElementType = MET_FLOAT\nElementDataFile = ../secret.raw\n"
    (tmp_path / "upload/a.mhd").write_text(header)
    assert "add that file" in report_of(tmp_path / "upload", root=tmp_path / "upload").errors[0].message
    (tmp_path / "upload/a.mhd").write_text(header.replace("8 8 8", "16000 16000 900000"))
    assert "limit" in report_of(tmp_path / "upload").errors[0].message


def test_energy_and_distance_come_from_the_files(saved):
    phase = report_of(saved("ESRF"), preprocess={"phase": {"delta_beta": 100}}).spec.preprocess.phase
    assert (phase.energy_kev, phase.distance_mm) == (19, 30)
    (error,) = report_of(saved("Diondo"), preprocess={"phase": {"delta_beta": 100}}).errors
    assert error.field == "preprocess.phase.energy_kev"


DAMAGED = [
    *[("Waygate", "part.pca"), ("Waygate", "part.pcp"), ("Zeiss", "part.txrm"), ("RX Solutions", "geom.csv")],
    *[
        ("Diondo", "scan_param.xml"),
        ("FleX-ray", "scan settings.txt"),
        ("ESRF", "s_0000.edf"),
        ("ESRF", "s_.info"),
    ],
    *[("RTK", "projections.mha"), ("RTK", "geometry.xml"), ("DICOM run", "run.dcm"), ("CTSimU", "part.json")],
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("maker", "name"), DAMAGED)
@settings(max_examples=15, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    place=st.integers(0, 1200),
    cut=st.integers(0, 6) | st.just(10**9),
    patch=st.sampled_from([b"", b"-", b"0", b"9e99", b"\xff\xff", b"x\n"]),
)
def test_a_damaged_file_gives_a_report_and_no_crash(saved, maker, name, place, cut, patch):
    path = saved(maker) / name
    sound = path.read_bytes()
    try:
        path.write_bytes(sound[: place % len(sound)] + patch + sound[place % len(sound) + cut :])
        report = report_of(saved(maker))
        assert report.errors or report.spec.volume.shape
    finally:
        path.write_bytes(sound)

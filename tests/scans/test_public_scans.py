import numpy as np
import pytest

from tests.scans.made import codes, opened, report_of

MOUSE = {
    "angles_deg": {"start": 270, "step": 1},
    "pixel_mm": 0.16176,
    "source_origin_mm": 397.19,
    "source_detector_mm": 529.59,
}


@pytest.mark.parametrize(
    ("name", "geometry", "beam", "shape", "step", "center"),
    [
        ("tooth/tooth.h5", {}, "parallel", (181, 2, 640), 0.9945, 295.5),
        ("neutron", {"angles_deg": {"step": 360 / 458}}, "parallel", (459, 503), 0.786, 244.85),
        ("savu", {}, "parallel", (91, 135, 160), 2, 85.8),
        ("mouse/mouse-raw.mat", MOUSE, "fan", (195, 512), 1, 259.5),
        ("htc/htc2022_ta_full.mat", {}, "fan", (721, 560), 0.5, 279.5),
        ("htc/ta_subsample73.mat", {}, "fan", (61, 560), 0.5, 279.5),
        ("walnut/walnut_cone.npz", {}, "cone", (241, 256, 256), 1.5, 127.5),
        ("formats/projections.mrc", {"angles_deg": {"step": 2}}, "parallel", (91, 135, 160), 2, 85.8),
    ],
)
def test_geometry_is_read_or_found(real_data, name, geometry, beam, shape, step, center):
    scan = opened(real_data / name, geometry=geometry)
    assert (scan.geometry.circle.beam, scan.geometry.projections_shape) == (beam, shape)
    assert np.diff(scan.geometry.angles_deg).mean() == pytest.approx(step, abs=1e-3)
    # The published centres are themselves good to about half a pixel.
    assert scan.geometry.circle.center_px == pytest.approx(center, abs=0.5)
    assert not codes(scan.report) & {"direction", "tilt", "kind", "axes"}


@pytest.mark.parametrize(
    ("name", "shape"),
    [("dendrite/RealDataDend.mat", (360, 1260)), ("formats/dls_k11_nxtomo", (3001, 22, 26))],
)
def test_half_turns_open_with_no_spec(real_data, name, shape):
    geometry = opened(real_data / name).geometry
    assert geometry.projections_shape == shape
    assert np.ptp(geometry.angles_deg) == pytest.approx(180, abs=0.6)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("formats/24888.nxs", "pco1-24888.hdf, which is missing"),
        ("sidecars/settings.xtekct", "only settings"),
        ("sidecars/Tooth001.log", "only settings"),
        ("sidecars/TS_001.tlt", "only angles"),
    ],
)
def test_incomplete_scans_are_refused(real_data, name, cause):
    assert cause in report_of(real_data / name).errors[0].message


@pytest.mark.parametrize(
    ("name", "voxel_um"),
    [("Control01.log", 1.65905), ("Tooth001.log", 8.55949), ("settings.xtekct", 13.60917)],
)
def test_voxel_agrees_with_the_makers_own(real_data, name, voxel_um):
    geometry = report_of(real_data / "sidecars" / name).spec.geometry
    voxel_mm = geometry.pixel_mm * geometry.source_origin_mm / geometry.source_detector_mm
    assert voxel_mm * 1e3 == pytest.approx(voxel_um, rel=5e-4)

import numpy as np
import pytest

from tests.scans.made import codes, opened, project, report_of, value
from trex_core.scans.calibration.center import find_center
from trex_core.simulation import add_noise


@pytest.mark.parametrize("fill", [0.9, 1.6], ids=["whole", "truncated"])
@pytest.mark.parametrize(
    ("beam", "rows", "arc", "views"),
    [
        ("parallel", None, 180, 180),
        ("parallel", 4, -180, 120),
        ("parallel", None, 181, 181),
        ("parallel", None, 360, 121),
        ("fan", None, 360, 120),
        ("fan", None, -205, 120),
        ("cone", 12, 360, 90),
        ("cone", 12, 205, 90),
    ],
)
def test_found_to_a_quarter_pixel(beam, rows, arc, views, fill):
    integrals, geometry, section = project(beam, 96, views, rows, arc, shift=-3.37, fill=fill)
    scan = opened(add_noise(integrals, 3e4)[0], geometry=section, input={"kind": "line_integrals"})
    assert abs(scan.geometry.circle.center_px - geometry.circle.center_px) < 0.25
    assert value(scan.report, "geometry.center_px").detail.startswith("± 0.")
    assert not codes(scan.report)


@pytest.mark.parametrize("beam", ["parallel", "fan"])
def test_axis_near_one_side_widens_the_grid(beam):
    integrals, geometry, section = project(beam, 96, 120, arc=360, shift=33.3, fill=1.6)
    scan = opened(integrals, geometry=section)
    assert abs(scan.geometry.circle.center_px - geometry.circle.center_px) < 0.25
    assert scan.geometry.shape[0] >= 162


def test_views_in_any_order():
    integrals, geometry, section = project("fan", 96, 90, shift=2.2, angles_deg=np.arange(90) * 137.508)
    assert (
        abs(opened(integrals, geometry=section).geometry.circle.center_px - geometry.circle.center_px) < 0.25
    )


def test_views_that_are_not_reconstructed_still_count():
    integrals, geometry, section = project("fan", shift=2.2)
    integrals[40] = np.nan
    scan = opened(integrals, geometry=section, views={"stop": 5})
    assert abs(scan.geometry.circle.center_px - geometry.circle.center_px) < 0.25


@pytest.mark.parametrize(("beam", "views", "arc"), [("parallel", 1, 180), ("fan", 5, 360), ("fan", 60, 60)])
def test_the_middle_is_kept_when_the_data_cannot_tell(beam, views, arc):
    integrals, geometry, section = project(beam, views=views, arc=arc, shift=2)
    scan = opened(integrals, geometry=section)
    assert scan.geometry.circle.center_px == (geometry.columns - 1) / 2
    assert codes(scan.report) == {"center_unsure"}


def test_a_stated_centre_holds_but_is_questioned():
    integrals, _, section = project(shift=3)
    report = report_of(integrals, geometry=section | {"center_px": 23.5})
    assert (report.spec.geometry.center_px, codes(report)) == (23.5, {"center"})


@pytest.mark.parametrize(("beam", "rows", "arc"), [("fan", None, 360), ("fan", None, 210), ("cone", 8, 360)])
def test_wrong_direction(tmp_path, beam, rows, arc):
    integrals, geometry, section = project(beam, 64, 90, rows, arc, shift=1.5)
    stated = opened(integrals, geometry=section | {"angles_deg": (-geometry.angles_deg).tolist()})
    np.testing.assert_array_equal(stated.geometry.angles_deg, -geometry.angles_deg)
    assert codes(stated.report) == {"direction"}
    np.savez(tmp_path / "scan.npz", sinogram=integrals, angles=-geometry.angles_deg)
    read = opened(tmp_path / "scan.npz", geometry=section | {"angles_deg": None})
    np.testing.assert_allclose(read.geometry.angles_deg, geometry.angles_deg, atol=1e-6)
    assert "negated" in value(read.report, "geometry.angles_deg").detail


@pytest.mark.parametrize("step", [1, 2])
@pytest.mark.parametrize("columns", [26, 64, 300])
def test_noise_has_no_centre(columns, step):
    for seed in range(4):
        noise = np.random.default_rng(seed).normal(size=(1, 180, columns)).astype(np.float32)
        assert find_center(noise, step * np.arange(180.0)) is None

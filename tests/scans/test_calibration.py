import numpy as np
import pytest
from scipy import ndimage

from tests.scans.made import report_of
from tests.scans.misaligned import center_trial, found_and_error, turned
from trex_core import simulate


@pytest.mark.parametrize(
    ("seed", "roll", "slant"), [(0, 1, 0), (1, -2, 3), (2, 0, -4), (3, 0, 0), (4, 5, 2.5)]
)
def test_roll_slant_and_centre_together(seed, roll, slant):
    rays, section = turned(seed, roll, slant)
    report = report_of(rays, geometry=section)
    for name, truth, most in (("tilt_deg", roll, 0.25), ("slant_deg", slant, 0.5), ("center_px", 42.8, 0.1)):
        found, error = found_and_error(report, name)
        assert found == 0 if truth == 0 else abs(found - truth) < min(most, 2 * error), name


@pytest.mark.parametrize("width_px", [2, 8])
def test_a_pattern_on_the_detector_is_not_taken_for_a_slant(width_px):
    scan = simulate("grains", size=256, views=90, photons=3e4)
    for seed in range(4):
        pattern = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=260), width_px)
        report = report_of(scan.sinogram + np.float32(0.04 * pattern / pattern.std()), **scan.spec)
        assert found_and_error(report, "slant_deg")[0] == 0


def test_stated_values_are_never_overridden():
    rays, section = turned(1, -2, 3)
    stated = {"tilt_deg": 0, "slant_deg": 1, "center_px": 42}
    assert (
        report_of(rays, geometry=section | stated).spec.geometry.model_dump(include=stated.keys()) == stated
    )


@pytest.mark.parametrize(
    ("beam", "views", "arc", "fill", "photons", "goal"),
    [
        ("parallel", 90, 180, 0.85, 2e3, 0.1),
        ("fan", 90, 360, 0.85, 2e3, 0.1),
        ("parallel", 30, 180, 1.5, 3e4, 0.5),
        ("fan", 30, 360, 1.5, 3e4, 0.5),
        ("fan", 15, 360, 0.85, 3e4, 0.1),
    ],
)
def test_centres_and_their_error_bars_in_a_trial(beam, views, arc, fill, photons, goal):
    off, errors = np.transpose([center_trial(seed, beam, views, arc, fill, photons) for seed in range(12)])
    assert np.sqrt(np.mean(off**2)) < goal
    assert (np.abs(off) > errors).sum() <= 2

"""A warning names its cause, and stays silent on sound scans."""

import numpy as np
import pytest

import trex_core
from tests.scans.dirty import Raw, codes
from trex_core.simulation import Ellipsoid


def warnings(raw, folder, arrays=None, **geometry):
    spec = raw.spec()
    spec["geometry"] |= geometry
    report = trex_core.inspect(raw.save(folder, arrays or raw.arrays()), spec)
    return {finding.code: finding.fix for finding in report.findings if finding.level != "info"}


def test_a_wrong_arc_is_named_with_its_fix(tmp_path):
    assert warnings(Raw.make(views=90), tmp_path, angles_deg={"step": 4})["wrong_arc"] == {
        "start": 0,
        "step": 2,
    }
    assert warnings(Raw.make("fan", views=90), tmp_path, angles_deg={"step": 2})["wrong_arc"]["step"] == 4


@pytest.mark.parametrize("is_repeated", [False, True])
def test_a_last_view_that_is_or_is_not_the_first_again_is_named(is_repeated, tmp_path):
    raw = Raw.make("cone", views=120)
    if is_repeated:
        raw.integrals = raw.integrals[[*range(120), 0]]
    count = len(raw.integrals)
    assert not warnings(raw, tmp_path, angles_deg={"step": 3})
    found = warnings(raw, tmp_path, angles_deg={"step": 360 / (count if is_repeated else count - 1)})
    assert found["last_view"]["step"] == pytest.approx(3)


def test_a_centre_half_a_pixel_off_is_named(tmp_path):
    raw = Raw.make("fan", size=128, views=240)
    assert warnings(raw, tmp_path, center_px=raw.geometry.circle.center_px + 0.5) == {"center": "auto"}


def test_distances_in_other_units_are_named(tmp_path):
    raw = Raw.make("fan", size=96, views=180)
    assert "wrong_distances" in warnings(raw, tmp_path, source_origin_mm=1920, source_detector_mm=3840)


def test_saturated_and_inverted_counts_are_named(tmp_path):
    raw = Raw.make()
    counts = raw.arrays()["data"]
    assert "saturated" in warnings(raw, tmp_path, {"data": np.minimum(counts, 17_000)})
    raw.integrals *= 2
    inverted = 20_100 - raw.counts(np.exp(-raw.integrals) / 30) * 30 + 2900
    spec = raw.spec(input={"kind": "line_integrals"})
    assert "inverted" in codes(trex_core.inspect(inverted, spec), "warning")


@pytest.mark.parametrize("beam", ["parallel", "fan"])
def test_views_that_jitter_are_named_and_aligned_and_steady_ones_are_left_alone(beam, tmp_path):
    raw, asked = Raw.make(beam, views=120), {"preprocess": {"align_views": True}}
    sound = raw.run(tmp_path, arrays := raw.arrays())
    np.testing.assert_array_equal(raw.run(tmp_path, arrays, **asked).volume, sound.volume)
    # Each shift has its opposite in the next view, so that together they leave the object in place.
    shifts = np.repeat(raw.dice.integers(-2, 3, 60), 2) * np.resize([1, -1], 120)
    raw.integrals = np.array(
        [np.roll(view, shift, axis=1) for view, shift in zip(raw.integrals, shifts, strict=True)]
    )
    assert warnings(raw, tmp_path)["jitter"] is True
    assert raw.run(tmp_path, **asked).snr_db > sound.snr_db - 1 > raw.run(tmp_path).snr_db + 3


def test_a_sample_that_changes_is_not_passed_in_silence(tmp_path):
    raw = Raw.make()
    raw.integrals *= 1 + 0.4 * np.sin(np.arange(96) / 2)[:, None, None]
    assert "unexplained" in warnings(raw, tmp_path)


def test_at_most_two_of_a_hundred_sound_scans_get_a_warning_or_a_repair(tmp_path):
    alarms = {}
    for seed in range(100):
        dice = np.random.default_rng(seed)
        size = int(dice.choice([48, 64, 96]))
        extras = [
            [],
            [
                Ellipsoid(2 / size, (0, 0, 0), (1e3, *[0.46 * size] * 2)),
                Ellipsoid(-2 / size, (0, 0, 0), (1e3, *[0.43 * size] * 2)),
            ],
            [Ellipsoid(14 / size, (0, 2, -3), (1e3, 2, 2))],
        ]
        beam, views = str(dice.choice(["parallel", "fan", "cone"])), int(dice.choice([20, 60, 90, 180]))
        raw = Raw.make(beam, seed, size, views, slices=4, more=extras[seed % 3])
        raw.integrals *= dice.uniform(0.3, 2)
        dose = dice.choice([0.05, 0.3, 1])
        arrays = {
            "data": raw.counts(dose * np.exp(-raw.integrals)),
            "data_white": raw.counts(dose, 10),
            "data_dark": raw.counts(0, 10),
        }
        spec = raw.spec()
        if seed % 2:
            spec["geometry"]["center_px"] = "auto"
        report = trex_core.inspect(raw.save(tmp_path, arrays), spec)
        repairs = {v.field for v in report.values if v.source == "guess" and v.field.startswith("preprocess")}
        if found := codes(report, "warning", "error") | repairs:
            alarms[seed] = found
    assert len(alarms) <= 2, alarms


def test_a_run_that_fits_the_noise_is_named_and_one_that_stops_in_time_is_not():
    scan = trex_core.simulate("grains", beam="parallel", size=96, views=120, photons=1000)
    for method, expected in [
        ({"name": "cgls", "sweeps": 60}, {"fits_noise"}),
        ({"name": "sirt"}, set()),
        ({}, set()),
    ]:
        result = trex_core.reconstruct(scan.sinogram, scan.spec | ({"method": method} if method else {}))
        assert codes(result, "warning") == expected


@pytest.mark.parametrize("phantom", ["grains", "shepp-logan"])
def test_after_a_run_on_few_views_the_residual_leads_to_the_cause(phantom):
    scan = trex_core.simulate(phantom, beam="parallel", size=64, views=30)
    assert not codes(trex_core.reconstruct(scan.sinogram, scan.spec), "warning")
    doubled = scan.spec | {"geometry": scan.spec["geometry"] | {"angles_deg": {"step": 12}}}
    fixes = {f.code: f.fix for f in trex_core.reconstruct(scan.sinogram, doubled).findings}
    assert fixes["wrong_arc"] == {"start": 0, "step": 6}
    shuffled = np.random.default_rng(0).permutation(scan.sinogram)
    assert "unexplained" in codes(trex_core.reconstruct(shuffled, scan.spec), "warning")


@pytest.mark.parametrize("share", [0, 0.1, 0.25])
def test_hardening_is_found_in_a_matrix_with_grains_of_many_densities(share):
    scan = trex_core.simulate("grains", beam="parallel", size=96, views=144, photons=None)
    hardened = scan.sinogram - share * scan.sinogram**2 / scan.sinogram.max()
    spec = trex_core.inspect(hardened, scan.spec | {"preprocess": {"beam_hardening": "auto"}}).spec
    restored = np.polynomial.Polynomial([0, *spec.preprocess.beam_hardening])(hardened)
    assert np.abs(restored - scan.sinogram).max() <= 0.3 * share * scan.sinogram.max()

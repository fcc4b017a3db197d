"""Each fault of the instrument is mended and reported, and a sound scan is left alone."""

import h5py
import numpy as np
import pytest
import tifffile

import trex_core
from tests.pipeline.scenes import rod, scanner, spec_for
from tests.scans.dirty import Raw, codes
from trex_core import Spec
from trex_core.scans import open_scan
from trex_core.simulation import Ellipsoid, line_integrals

OFF = dict.fromkeys(["clean_fields", "mask_slits", "remove_zingers", "level_air", "remove_rings"], False)
TUBE = [Ellipsoid(0.05, (0, 0, 0), (1e3, 30, 30)), Ellipsoid(-0.05, (0, 0, 0), (1e3, 28, 28))]


def lit_darks(raw, arrays):
    arrays["data_dark"][:3] = raw.counts(0.7, 3)


def flats_with_the_sample(raw, arrays):
    arrays["data_white"][-3:] = arrays["data"][:3]


def zingers(name, count):
    def strike(raw, arrays):
        arrays[name].flat[raw.dice.choice(arrays[name].size, count)] += 35_000

    return strike


def beam(strength):
    def scale(raw, arrays):
        factors = np.broadcast_to(strength(raw), len(raw.integrals))[:, None, None]
        arrays["data"] = raw.counts(factors * np.exp(-raw.integrals))

    return scale


def drifting_profile(raw, arrays):
    change = 0.15 * np.sin(np.arange(raw.geometry.columns) / 3)
    time = np.linspace(0, 1, len(raw.integrals))[:, None, None]
    arrays["data"] = raw.counts((1 + time * change) * np.exp(-raw.integrals))
    arrays["data_white"] = np.concatenate([raw.counts(1, 6), raw.counts(1 + change, 6)])


def slits(raw, arrays):
    shade = np.r_[0.01, 0.01, 0.4, np.ones(raw.geometry.columns - 6), 0.5, 0.01, 0.01]
    arrays.clear()
    arrays["data"] = raw.counts(shade * np.exp(-raw.integrals)) - 100 + 20


def uneven_air(raw, arrays):
    arrays.clear()
    arrays["data"] = raw.counts(np.linspace(0.92, 1.08, raw.geometry.columns) * np.exp(-raw.integrals)) - 100


def stripes(raw, arrays):
    gains = 1 + 0.06 * raw.dice.standard_normal(raw.integrals.shape[1:]) * (
        raw.dice.random(raw.integrals.shape[1:]) < 0.2
    )
    arrays["data"] = raw.counts(gains * np.exp(-raw.integrals))


def open_beam_frames(raw, arrays):
    arrays["data"][[30, 31, 70]] = raw.counts(1, 3)


def pillar(raw, arrays):
    arrays["data"][40:46] = raw.counts(
        np.array([0.5, 0.01, 0.01, 0.01, 0.01, 0.6])[:, None, None] * np.exp(-raw.integrals[40:46]), 6
    )


FAULTS = {
    "lit darks": (lit_darks, "faulty_darks", 0.5),
    "flats with the sample": (flats_with_the_sample, "faulty_flats", 0.5),
    "zingers in flats": (zingers("data_white", 40), "flat_zingers", 0.5),
    "zingers in darks": (zingers("data_dark", 40), "dark_zingers", 0.5),
    "zingers in views": (zingers("data", 150), "zingers", 1.6),
    "another exposure": (beam(lambda raw: 1.4), "air_level", 0.5),
    "fading": (beam(lambda raw: np.linspace(1, 0.6, len(raw.integrals))), "air_level", 0.5),
    "flicker": (beam(lambda raw: raw.dice.uniform(0.8, 1.2, len(raw.integrals))), "air_level", 0.5),
    "drifting flats": (drifting_profile, "flats_drift", 0.5),
    "slits": (slits, "slits", 0.5),
    "uneven air": (uneven_air, "air_level", 0.5),
    "stripes": (stripes, "rings", 5),
    "open-beam frames": (open_beam_frames, "skipped_views", 0.7),
}


@pytest.mark.parametrize("beam_kind", ["parallel", "cone"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_mended_reported_and_repeated_by_the_resolved_spec(fault, beam_kind, tmp_path):
    spoil, code, loss_db = FAULTS[fault]
    raw = Raw.make(beam_kind, seed=3, size=160 if fault == "stripes" else 64)
    sound, arrays = raw.run(tmp_path), raw.arrays()
    spoil(raw, arrays)
    mended = raw.run(tmp_path, arrays)
    assert code in codes(mended) - codes(sound)
    assert mended.snr_db > sound.snr_db - loss_db
    assert not codes(mended, "warning")
    np.testing.assert_array_equal(
        trex_core.reconstruct(tmp_path / "scan.h5", mended.spec).volume, mended.volume
    )
    if code != "skipped_views":
        assert raw.run(tmp_path, arrays, preprocess=OFF).snr_db < mended.snr_db


def test_views_behind_a_pillar_are_left_out_with_the_half_shaded_ones(tmp_path):
    raw = Raw.make("cone")
    pillar(raw, arrays := raw.arrays())
    assert raw.run(tmp_path, arrays).spec.preprocess.skip_views == list(range(40, 46))


def test_unsigned_counts_stored_as_signed_give_the_same_volume(tmp_path):
    raw = Raw.make()
    arrays = {name: 2.5 * array for name, array in raw.arrays().items()}
    expected, wrapped = raw.run(tmp_path, arrays), raw.run(tmp_path, arrays, np.int16)
    np.testing.assert_array_equal(wrapped.volume, expected.volume)
    assert wrapped.spec.input.unsigned
    assert "unsigned" not in codes(raw.run(tmp_path, {k: v - 120 for k, v in raw.arrays().items()}, np.int16))


def test_a_gap_marked_with_the_largest_integer_is_filled(tmp_path):
    raw = Raw.make()
    sound, arrays = raw.run(tmp_path), raw.arrays()
    for array in arrays.values():
        array[..., 20:22] = 2**32 - 1
    assert raw.run(tmp_path, arrays, np.uint32).snr_db > sound.snr_db - 3


@pytest.mark.parametrize(("step", "factor"), [(np.pi * (5**0.5 - 1) / 2, 180 / np.pi), (2.4, 1), (1.94, 1)])
def test_golden_angles_are_known_as_radians_and_like_steps_in_degrees_are_not(step, factor, tmp_path):
    np.save(tmp_path / "scan.npy", np.ones((150, 8), np.float32))
    np.savetxt(tmp_path / "angles.txt", step * np.arange(150))
    report = trex_core.inspect(tmp_path, {"input": {"kind": "line_integrals"}})
    assert report.spec.geometry.angles_deg.step == pytest.approx(step * factor)


@pytest.mark.parametrize(
    "scene",
    [
        {},
        {"beam": "cone"},
        {"more": TUBE},
        {"more": [Ellipsoid(0.01, (0, 0, 0), (1e3, 45, 45))]},
        {"more": [Ellipsoid(0.04, (0, 0, 0), (1e3, 35, 35)), Ellipsoid(-0.04, (0, 0, 0), (1e3, 31, 31))]},
        {"more": [Ellipsoid(0.3, (0, 0, 0), (1e3, 1, 1))]},
    ],
    ids=[
        "parallel",
        "cone",
        "in a tube",
        "wider than the detector",
        "a tube over the sides",
        "a wire on the axis",
    ],
)
def test_a_sound_scan_is_left_alone(scene, tmp_path):
    raw = Raw.make(**scene)
    arrays = raw.arrays()
    np.testing.assert_array_equal(
        raw.run(tmp_path, arrays).volume, raw.run(tmp_path, arrays, preprocess=OFF).volume
    )


@pytest.mark.parametrize("size", [36, 64, 150])
@pytest.mark.parametrize("shift_px", [0, 0.3, 2.5])
def test_the_edges_of_a_cylinder_on_the_axis_are_no_stripes_even_without_noise(size, shift_px):
    geometry = scanner("parallel", range(0, 180, 2), size=size, center_px=size / 2 + 1.5 + shift_px)
    data = line_integrals(rod(0.4 * size), geometry)
    assert "rings" not in codes(trex_core.inspect(data, spec_for(geometry, name="fbp")))


def test_ring_removal_keeps_a_tube_about_the_axis(tmp_path):
    raw = Raw.make(more=TUBE)
    arrays = raw.arrays()
    assert (
        raw.run(tmp_path, arrays, preprocess={"remove_rings": True}).snr_db
        > raw.run(tmp_path, arrays).snr_db - 1
    )


def test_a_spec_of_the_first_release_gets_no_new_repair(tmp_path):
    raw = Raw.make()
    arrays = raw.arrays()
    arrays["data"] *= 1.4
    assert "air_level" not in codes(raw.run(tmp_path, arrays, version="0.1.0"))


def hardened(integrals):
    """Through two energies, the softer absorbed three times as much."""
    return -np.log(0.5 * np.exp(-1.5 * integrals) + 0.5 * np.exp(-0.5 * integrals))


def scaled_snr(volume, truth, where=True):
    volume, truth = volume * where, truth * where
    return -10 * np.log10(1 - np.vdot(volume, truth) ** 2 / np.vdot(volume, volume) / np.vdot(truth, truth))


@pytest.mark.parametrize("beam_kind", ["fan", "cone"])
def test_hardening_is_named_and_then_fitted_and_a_sound_scan_gets_no_curve(beam_kind, tmp_path):
    raw, auto = Raw.make(beam_kind, seed=1, size=96, views=144), {"preprocess": {"beam_hardening": "auto"}}
    raw.integrals *= 2.5
    sound = raw.run(tmp_path, **auto)
    assert sound.spec.preprocess.beam_hardening == [1]
    raw.integrals = hardened(raw.integrals)
    plain, mended = raw.run(tmp_path), raw.run(tmp_path, **auto)
    assert [(f.field, f.fix) for f in plain.findings if f.level == "warning"] == [
        ("preprocess.beam_hardening", "auto")
    ]
    best, before, after = (scaled_snr(result.volume, raw.truth) for result in (sound, plain, mended))
    assert best - after < (best - before) / 2
    np.testing.assert_array_equal(
        trex_core.reconstruct(tmp_path / "scan.h5", mended.spec).volume, mended.volume
    )


@pytest.mark.parametrize("beam_kind", ["fan", "cone"])
def test_streaks_of_metal_are_reduced_and_the_metal_stays(beam_kind, tmp_path):
    from scipy import ndimage

    pins = [Ellipsoid(0.5, (0, y, x), (1e3, 3, 3)) for y, x in ((0, -4), (3, 6))]
    rest, raw = (Raw.make(beam_kind, size=96, views=144, more=more) for more in ((), pins))
    raw.integrals = rest.integrals + 1.6 * np.log1p((raw.integrals - rest.integrals) / 1.2)
    plain, mended = raw.run(tmp_path), raw.run(tmp_path, preprocess={"reduce_metal": True})
    is_metal = raw.truth > 0.4
    away = ~ndimage.maximum_filter(is_metal, 7)
    assert "metal_streaks" in codes(plain, "warning")
    assert scaled_snr(mended.volume, raw.truth, away) > scaled_snr(plain.volume, raw.truth, away) + 1.5
    assert mended.volume[is_metal].mean() > 0.7 * plain.volume[is_metal].mean()
    assert "no_metal" in codes(rest.run(tmp_path, preprocess={"reduce_metal": True}))


@pytest.mark.parametrize("beam_kind", ["parallel", "cone"])
def test_phase_retrieval_undoes_the_transport_of_intensity(beam_kind):
    from scipy import ndimage

    raw = Raw.make(beam_kind, slices=48, views=60, more=[Ellipsoid(0.01, (3, 0, 0), (9, 9, 9))])
    integrals = ndimage.gaussian_filter(raw.integrals / 10, (0, 1.5, 1.5))
    # Lengths are in mm, so the distance is absurd, but ℓ is 3 voxels.
    phase = {
        "energy_kev": 12.3984,
        "delta_beta": 1000,
        "distance_mm": 9 * 4 * np.pi / 1e-4 * raw.geometry.circle.magnification,
    }
    contact = np.exp(-integrals.astype(float))
    fringed = contact - 9 * sum(
        ndimage.correlate1d(contact, np.array([-1, 16, -30, 16, -1]) / 12, axis) for axis in (1, 2)
    )
    spec = spec_for(raw.geometry, name="fbp") | {"input": {"kind": "counts"}, "preprocess": {"air_counts": 1}}
    assert "phase_contrast" in codes(trex_core.inspect(fringed, spec), "warning")
    spec["preprocess"]["phase"] = phase
    retrieved = open_scan(fringed, Spec.parse(spec)).line_integrals()
    assert np.abs(retrieved - integrals).max() < 0.01 * integrals.max()


def test_every_step_gives_the_same_values_in_slabs(tmp_path):
    raw = Raw.make(slices=40, views=60, more=[Ellipsoid(0.6, (4, 2, 2), (3, 3, 3))])
    arrays = raw.arrays()
    for spoil in (drifting_profile, zingers("data", 300)):
        spoil(raw, arrays)
    steps = dict.fromkeys(["level_air", "remove_rings", "remove_zingers", "reduce_metal"], True)
    steps |= {"beam_hardening": [1, 0.1], "phase": {"energy_kev": 20, "delta_beta": 100, "distance_mm": 1e6}}
    scan = open_scan(raw.save(tmp_path, arrays), Spec.parse(raw.spec(preprocess=steps)))
    for read in (scan.line_integrals, scan.weights):
        whole = read()
        for rows in (slice(0, 1), slice(14, 19), slice(38, 40)):
            np.testing.assert_allclose(
                read(slice(5, 50, 4), rows), whole[5:50:4, rows], atol=1e-3 * whole.max()
            )


@pytest.mark.parametrize("suffix", ["npy", "h5", "tif"])
def test_damage_far_from_the_middle_row_of_a_huge_scan_is_found(monkeypatch, tmp_path, suffix):
    monkeypatch.setattr("trex_core.scans.views._WHOLLY_READ_PIXELS", 0)
    scan = trex_core.simulate(beam="parallel", size=32, slices=64, views=20)
    spec, path = scan.spec | {"input": {"kind": "counts"}}, tmp_path / f"scan.{suffix}"

    def inspect(counts):
        if suffix == "h5":
            with h5py.File(path, "w") as file:
                file["exchange/data"] = counts
        else:
            (np.save if suffix == "npy" else tifffile.imwrite)(path, counts)
        return trex_core.inspect(path, spec)

    torn = (20_000 * np.exp(-scan.sinogram)).astype(np.uint16)
    holed = torn.astype(np.float32)
    torn[7, -8:], holed[3, :20] = 0, np.nan
    assert inspect(torn).spec.preprocess.skip_views == [7]
    assert "view 3 is NaN" in inspect(holed).errors[0].message

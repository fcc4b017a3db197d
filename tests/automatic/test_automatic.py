"""The automatic method as a user meets it."""

import functools
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

import trex_core
from benchmarks.automatic_objects import binned, scan, snr_db
from benchmarks.peers import spec_of
from tests.methods.problems import advance, build, make_problem
from trex_core.backends.layout import swap_rows_and_columns
from trex_core.geometry.chords import box_chords
from trex_core.simulation import Ellipsoid, make_geometry

SCANS = {
    "sparse": ("casting", "fan", 64, None, 13, 360, 1e5),
    "textured": ("cloud", "parallel", 64, None, 20, 180, None),
    "low dose": ("tissue", "parallel", 64, None, 90, 180, 1e3),
    "dense": ("bone", "parallel", 48, None, 300, 180, None),
    "limited": ("casting", "parallel", 64, None, 30, 100, 1e5),
    "cone": ("bone", "cone", 32, 24, 11, 360, 1e4),
    "two slices": ("tissue", "parallel", 48, 2, 16, 180, 1e4),
}


@functools.cache
def scene(name):
    shape, beam, size, slices, views, arc, photons = SCANS[name]
    return scan(shape, make_geometry(beam, size, views, slices=slices, arc_deg=arc), photons)


def run(made, method=None, **options):
    spec = spec_of(made.geometry, **(method or {}))
    return trex_core.reconstruct(made.sinogram, spec, weights=made.counts, device="cpu", **options)


@functools.cache
def default(name):
    return run(scene(name))


@pytest.mark.parametrize("name", SCANS)
def test_it_is_no_worse_than_fbp_or_sart(name):
    rivals = [run(scene(name), {"name": rival}).volume for rival in ("fbp", "sart")]
    truth = scene(name).truth
    assert snr_db(default(name).volume, truth) > max(snr_db(volume, truth) for volume in rivals) - 0.2


@pytest.mark.parametrize("name", SCANS)
def test_the_recorded_spec_repeats_the_volume_without_a_search(name):
    first, made = default(name), scene(name)
    spec = json.loads(json.dumps(first.spec.to_dict()))
    again = trex_core.reconstruct(
        made.sinogram, spec, weights=made.counts, reference=made.truth, device="cpu"
    )
    np.testing.assert_array_equal(again.volume, first.volume)
    sweeps = [step["stage"] for step in again.history if step["residual"] is not None]
    assert sweeps == ["solve"] * first.spec.method.chosen.sweeps


def test_a_reference_changes_nothing():
    misleading = run(scene("sparse"), reference=scene("sparse").truth[::-1])
    np.testing.assert_array_equal(misleading.volume, default("sparse").volume)


@pytest.mark.parametrize("name", ["sparse", "textured", "cone"])
@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_other_units_give_the_same_image(name, scale):
    made, lengths = scene(name), ["pixel_mm", "source_origin_mm", "source_detector_mm"]
    shrunk = {field: getattr(made.geometry.circle, field) / 25.4 for field in lengths}
    inches = made.geometry.changed(voxel_mm=made.geometry.voxel_mm / 25.4, **shrunk)
    other = run(replace(made, geometry=inches, sinogram=made.sinogram * np.float32(scale)))
    assert snr_db(other.volume / scale / 25.4, default(name).volume) > 50


def test_a_finer_grid_scores_alike():
    made = scene("low dose")
    fine = made.geometry.changed(shape=(128, 128), voxel_mm=made.geometry.voxel_mm / 2)
    finer = binned(run(replace(made, geometry=fine)).volume, 2)
    assert snr_db(finer, made.truth) > snr_db(default("low dose").volume, made.truth) - 0.5


def test_the_choice_is_near_the_best_that_the_truth_would_pick():
    made, chosen = scene("low dose"), default("low dose").spec.method.chosen.model_dump()
    volumes = [
        run(made, {"chosen": chosen | {"weight": chosen["weight"] * 2.0**k}}).volume for k in range(-3, 4)
    ]
    scores = [snr_db(volume, made.truth) for volume in volumes]
    assert scores[3] > max(scores) - 0.5
    assert scores[3] > max(scores[0], scores[-1]) + 1


def test_sharpness_orders_the_detail():
    volumes = [run(scene("low dose"), {"sharpness": value}).volume for value in (-2, -1, 0, 1, 2)]
    assert (np.diff([np.abs(np.diff(volume)).sum() for volume in volumes]) > 0).all()


def test_effort_orders_the_work():
    sweeps = [
        len(run(scene("sparse"), {"effort": effort}).history) for effort in ("fast", "balanced", "best")
    ]
    assert sweeps[0] < sweeps[1] < sweeps[2]


@pytest.mark.parametrize("name", ["sparse", "cone"])
def test_progress_rises_to_one_with_a_figure_of_quality(name):
    history = default(name).history
    assert (np.diff([step["fraction"] for step in history]) >= 0).all()
    assert (history[0]["stage"], history[-1]["stage"], history[-1]["fraction"]) == ("search", "solve", 1)
    assert 3 < history[-1]["holdout_db"] < snr_db(default(name).volume, scene(name).truth) + 3


def test_a_wrong_centre_lowers_the_figure_of_quality():
    made = scene("dense")
    wrong = run(replace(made, geometry=made.geometry.changed(center_px=made.geometry.circle.center_px + 3)))
    assert wrong.history[-1]["holdout_db"] < default("dense").history[-1]["holdout_db"] - 2


@pytest.mark.parametrize("name", ["sparse", "cone"])
def test_a_stop_during_the_search_leaves_an_image(name):
    calls = iter(range(1000))
    stopped = run(scene(name), stop=lambda: next(calls) == 5)
    assert stopped.history[-1]["stage"] == "search"
    assert snr_db(stopped.volume, scene(name).truth) > 5


@pytest.mark.parametrize("name", ["sparse", "cone", "low dose"])
def test_it_resumes_bit_for_bit_from_every_stage(name):
    made = scene(name)
    problem = make_problem(
        made.geometry,
        *(swap_rows_and_columns(a).copy() for a in (made.sinogram, made.counts / made.counts.max())),
    )
    whole, resumed = (build(problem, name="auto", effort="fast") for _ in range(2))
    while whole.fraction < 1:
        advance(whole, 1)
        state = advance(resumed, 1).state()
        resumed = build(problem, name="auto", effort="fast")
        resumed.restore(state)
        assert (resumed.fraction, resumed.holdout_db) == (whole.fraction, whole.holdout_db)
    np.testing.assert_array_equal(resumed.x, whole.x)
    assert resumed.spec == whole.spec


def test_negative_values_that_the_data_shows_are_kept():
    phantom = [Ellipsoid(value, (0, x), (1.2, 1)) for value, x in [(0.5, -1.3), (-0.4, 1.3)]]
    made = trex_core.simulate(phantom, beam="parallel", size=64, views=60, photons=None)
    result = trex_core.reconstruct(made.sinogram, made.spec, reference=made.reference, device="cpu")
    assert not result.spec.method.chosen.nonnegative
    assert result.snr_db > 20


def test_rays_without_weight_are_ignored():
    made = scene("low dose")
    sinogram, counts = made.sinogram.copy(), made.counts.copy()
    sinogram[::3, 20], counts[::3, 20] = 12, 0
    volume = run(replace(made, sinogram=sinogram, counts=counts)).volume
    assert snr_db(volume, made.truth) > snr_db(default("low dose").volume, made.truth) - 0.3


@pytest.mark.parametrize("views", [1, 2, 4, 5, 9])
@pytest.mark.parametrize(("beam", "size", "slices"), [("fan", 2, None), ("parallel", 12, 1), ("cone", 9, 3)])
@pytest.mark.parametrize("value", [0, 1, -1])
def test_tiny_and_blank_scans_give_a_finite_image(views, beam, size, slices, value):
    geometry = make_geometry(beam, size, views, slices=slices)
    ones = np.ones(geometry.projections_shape)
    problem = make_problem(geometry, value * ones, ones)
    method = build(problem, name="auto", effort="fast")
    while method.fraction < 1:
        advance(method, 1)
    assert np.isfinite(method.x).all()
    assert np.sign(method.x.sum()) == (value if value >= 0 or not method.spec.chosen.nonnegative else 0)


def test_a_dense_scan_shows_its_fbp_first_and_then_takes_three_sweeps():
    made = scene("low dose")
    history = run(made, reference=made.truth).history
    assert [step["residual"] is None for step in history] == [True, False, False, False]
    assert history[0]["snr_db"] > run(made, {"name": "fbp"}, reference=made.truth).snr_db


def test_streaks_or_starved_rays_get_the_search():
    streaked = scan("bone", make_geometry("parallel", 320, 100), None)
    assert run(streaked, {"effort": "fast"}).spec.method.chosen.noise is None
    assert run(scan("tissue", streaked.geometry, 300)).spec.method.chosen.noise
    counts = scene("low dose").counts.copy()
    counts[:, 30:33] *= 1e-4
    assert run(replace(scene("low dose"), counts=counts)).spec.method.chosen.noise is None


def test_a_few_rays_without_weight_leave_a_dense_scan_quick_and_right():
    made = scene("low dose")
    sinogram, counts = made.sinogram.copy(), made.counts.copy()
    sinogram[1:9, 20], counts[1:9, 20] = 12, 0
    result = run(replace(made, sinogram=sinogram, counts=counts), reference=made.truth)
    assert result.spec.method.chosen.noise
    assert result.snr_db > snr_db(default("low dose").volume, made.truth) - 0.2


@pytest.mark.parametrize("photons", [30, 300, 3000])
def test_noise_makes_no_more_pores_than_in_an_fbp_of_the_same_sharpness(photons):
    made = trex_core.simulate(
        [Ellipsoid(0.1, (0, 0), (8, 8))], beam="parallel", size=192, views=300, photons=photons
    )
    ours, plain = (
        trex_core.reconstruct(
            made.sinogram, made.spec | {"method": {"name": name}}, weights=made.weights
        ).volume
        for name in ("auto", "fbp")
    )
    radius = np.hypot(*(np.mgrid[:192, :192] - 95.5))

    def edge(image):
        return image[(radius > 78) & (radius < 80)].mean() - image[(radius > 80) & (radius < 82)].mean()

    def blobs(image, depth):
        return ndimage.label((image < 0.1 - depth) & (radius < 70))[1]

    smoothed = min(
        (ndimage.gaussian_filter(plain, w) for w in np.arange(0, 4, 0.1)),
        key=lambda i: abs(edge(i) - edge(ours)),
    )
    noise = smoothed[radius < 70].std()
    assert blobs(smoothed, 2 * noise) > 10
    for depth in (2 * noise, 3 * noise, 4 * noise):
        assert blobs(ours, depth) <= blobs(smoothed, depth)


@pytest.mark.parametrize(("beam", "slices"), [("fan", None), ("parallel", 5), ("cone", 9)])
def test_chords_of_the_box_are_the_projections_of_ones(beam, slices):
    geometry = make_geometry(beam, 24, 7, slices=slices)
    projector = make_problem(geometry, *[np.ones(geometry.projections_shape)] * 2).projector
    lengths = projector.forward(np.ones(projector.volume_shape, np.float32))
    chords = np.array([box_chords(geometry, view) for view in range(7)])
    assert np.median(np.abs(chords - lengths)) < 0.005 * lengths.max()
    assert chords.sum() == pytest.approx(lengths.sum(), rel=0.02)

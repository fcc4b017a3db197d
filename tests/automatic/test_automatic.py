"""The automatic method as a user meets it."""

import functools
import json
from dataclasses import replace

import numpy as np
import pytest

import trex_core
from benchmarks.automatic_objects import binned, scan, snr_db
from benchmarks.peers import spec_of
from tests.methods.problems import advance, build, make_problem
from trex_core.backends.layout import swap_rows_and_columns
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
    assert [step["stage"] for step in again.history] == ["solve"] * first.spec.method.chosen.sweeps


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
    assert wrong.history[-1]["holdout_db"] < default("dense").history[-1]["holdout_db"] - 3


@pytest.mark.parametrize("name", ["sparse", "cone"])
def test_a_stop_during_the_search_leaves_an_image(name):
    calls = iter(range(1000))
    stopped = run(scene(name), stop=lambda: next(calls) == 5)
    assert stopped.history[-1]["stage"] == "search"
    assert snr_db(stopped.volume, scene(name).truth) > 5


@pytest.mark.parametrize("name", ["sparse", "cone"])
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

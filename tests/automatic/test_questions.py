"""What an image can show, and how few views would do, against simulations that know."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

import trex_core
from benchmarks.automatic_objects import scan, snr_db
from benchmarks.peers import spec_of
from trex_cli.main import main
from trex_core.pipeline.analyses import views
from trex_core.simulation import Ellipsoid, make_geometry, rasterize
from trex_core.spec.registry import methods


def body(size, is_3d):
    radius = 0.045 * size
    return [Ellipsoid(1.2 / radius, (0, 0, 0)[-2 - is_3d :], (4 * radius, radius, radius)[-2 - is_3d :])]


def really_kept(scanner, spec, diameter_mm, contrast):
    """The contrast that real pores keep in a scan of their own, with its own noise and its own choices."""
    is_3d, solid = scanner["beam"] == "cone", body(scanner["size"], scanner["beam"] == "cone")
    turns, reach = np.arange(6) * 1.05 + 0.3, 0.025 * scanner["size"] * (1 + 0.03 * np.arange(6))
    pores = [
        Ellipsoid(-contrast * solid[0].value, (0.013, y, x)[-2 - is_3d :], (diameter_mm / 2,) * (2 + is_3d))
        for y, x in zip(reach * np.sin(turns), reach * np.cos(turns), strict=True)
    ]
    made = trex_core.simulate(solid + pores, seed=1, **scanner)
    volume = trex_core.reconstruct(made.sinogram, made.spec | spec, weights=made.weights).volume
    inside = -rasterize(pores, trex_core.Geometry.from_spec(made.spec, made.sinogram.shape))
    return ((solid[0].value - volume) * inside).sum() / inside.sum() / (contrast * solid[0].value)


@pytest.mark.parametrize(
    ("scanner", "method", "contrast"),
    [
        ({"beam": "fan", "size": 128, "views": 15, "photons": 1e4}, {}, 1),
        ({"beam": "fan", "size": 128, "views": 31, "photons": 1e4}, {}, 0.2),
        ({"beam": "parallel", "size": 128, "views": 200, "photons": 3e3}, {}, 0.2),
        (
            {"beam": "parallel", "size": 128, "views": 200, "photons": 1e6},
            {"name": "fbp", "filter": "hann"},
            1,
        ),
        ({"beam": "fan", "size": 128, "views": 31, "photons": 1e5}, {"name": "trex"}, 0.5),
        ({"beam": "cone", "size": 64, "slices": 24, "views": 21, "photons": 1e4}, {}, 0.5),
    ],
)
def test_real_pores_keep_half_their_contrast_within_a_factor_of_the_reported_size(scanner, method, contrast):
    made, spec = (
        trex_core.simulate(body(scanner["size"], scanner["beam"] == "cone"), **scanner),
        {"method": method},
    )
    found = trex_core.detectability(
        made.sinogram, made.spec | spec, weights=made.weights, contrasts=[contrast]
    )
    size = found.answer.limits[0].keeps_half_mm
    assert (
        really_kept(scanner, spec, size / 1.5, contrast)
        < 0.5
        < really_kept(scanner, spec, size * 1.5, contrast)
    )


def test_a_pore_that_drowns_in_noise_is_not_called_shown():
    made = trex_core.simulate(body(96, False), beam="parallel", size=96, views=150, photons=300)
    found = trex_core.detectability(made.sinogram, made.spec | {"method": {"name": "fbp"}}, contrasts=[0.2])
    (limit,) = found.answer.limits
    assert limit.shown_mm == limit.above_noise_mm > 2 * limit.keeps_half_mm
    assert f"from {limit.shown_mm:g} mm up" in found.answer.summary


@pytest.mark.parametrize("name", methods())
def test_any_method_can_be_asked(name):
    made = trex_core.simulate(body(32, False), size=32, views=48)
    found = trex_core.detectability(made.sinogram, made.spec | {"method": {"name": name}}, contrasts=[1])
    assert 0.1 <= found.answer.limits[0].keeps_half_mm < 1
    assert found.images.shape == (2, 32, 32)


@pytest.mark.parametrize(("name", "photons"), [("casting", 1e5), ("tissue", 3e3), ("cloud", 2e4)])
def test_a_study_finds_the_true_snr_of_both_methods(name, photons):
    made = scan(name, make_geometry("parallel", 96, 192), photons)
    found = trex_core.study(made.sinogram, spec_of(made.geometry), weights=made.counts, snr_db=15)
    seen = np.hypot(*(np.mgrid[:96, :96] - 47.5)) < 48
    truths = [snr_db(views.scored(image)[seen], views.scored(made.truth)[seen]) for image in found.images]
    assert [trial.snr_db for trial in found.answer.trials] == pytest.approx(truths, abs=2.5)
    for method, fewest in found.answer.fewest_views.items():
        enough = [t.views for t in found.answer.trials if t.method == method and t.snr_db >= 15]
        assert fewest == min(enough, default=None)


def test_the_method_that_makes_the_reference_gains_nothing(monkeypatch):
    made = scan("tissue", make_geometry("parallel", 96, 192), 1e4)

    def lead():
        trials = trex_core.study(made.sinogram, spec_of(made.geometry), weights=made.counts).answer.trials
        return np.subtract(*np.reshape([trial.snr_db for trial in trials], (2, -1)))

    by_auto, made_by = lead(), views.Reference.__init__
    fbp = trex_core.Spec.parse({"method": {"name": "fbp", "filter": "hann"}}).method
    monkeypatch.setattr(views.Reference, "__init__", lambda self, part, _: made_by(self, part, fbp))
    assert lead() == pytest.approx(by_auto, abs=1)


def test_questions_that_cannot_be_answered_say_why():
    made = trex_core.simulate(size=64, views=12)
    with pytest.raises(trex_core.InputError, match="needs a dense scan"):
        trex_core.study(made.sinogram, made.spec)
    with pytest.raises(trex_core.InputError, match="slices 0 to 0"):
        trex_core.detectability(made.sinogram, made.spec, slice=3)
    with pytest.raises(trex_core.InputError, match="contrasts"):
        trex_core.detectability(made.sinogram, made.spec, contrasts=[50])


def test_both_commands_print_the_answer_and_draw_the_images(tmp_path):
    sinogram, _, spec = trex_core.simulate("grains", beam="cone", size=32, slices=12, views=64).save(tmp_path)
    given = [str(sinogram), "--spec", str(spec), "-o", str(tmp_path / "sheet.png")]
    done = CliRunner().invoke(main, ["study", *given, "--pore-mm", "0.5"])
    assert "For pores of 0.5 mm, the automatic method needs" in done.stdout
    assert Image.open(tmp_path / "sheet.png").size == (3 * 256, 2 * 256 + 192)
    done = CliRunner().invoke(main, ["detectability", *given, "--json", "--contrast", "1"])
    assert json.loads(done.stdout)["limits"][0]["shown_mm"] < 0.5

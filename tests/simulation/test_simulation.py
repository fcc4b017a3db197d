import json

import numpy as np
import pytest
from click.testing import CliRunner

from trex_cli.main import main
from trex_core import InputError, Spec
from trex_core.simulation import (
    PHANTOMS,
    Ellipsoid,
    add_noise,
    line_integrals,
    make_geometry,
    make_phantom,
    rasterize,
    simulate,
    write_sample,
)


def test_a_disc_lands_where_the_conventions_say():
    geometry = make_geometry("parallel", 41, 2, voxel_mm=1)
    disc = [Ellipsoid(0.5, (12, -7), (3, 3))]
    sinogram = line_integrals(disc, geometry)
    assert sinogram.argmax(axis=1).tolist() == [20 - 7, 20 + 12]
    np.testing.assert_allclose(sinogram[0, 13:16], np.sqrt(9 - np.arange(3) ** 2), rtol=1e-6)
    assert rasterize(disc, geometry)[20 - 12, 20 - 7] == 0.5


def test_an_ellipse_turns_from_x_towards_y():
    image = rasterize([Ellipsoid(1, (0, 0), (1, 9), 45)], make_geometry("parallel", 21, voxel_mm=1))
    assert (image[5, 15], image[5, 5]) == (1, 0)


def test_a_cone_magnifies_what_is_near_the_source():
    geometry = make_geometry("cone", 20, 1, voxel_mm=1)
    geometry = geometry.changed(center_px=5, center_row_px=15)
    # At y = -20 the ball is 40 mm from the source, so it is magnified 120 / 40 times onto pixels of 2 mm.
    view = line_integrals([Ellipsoid(1, (4, -20, 2), (1, 1, 1))], geometry)[0]
    assert view[15 - 6, 5 + 3] == pytest.approx(2)


@pytest.mark.parametrize("name", PHANTOMS)
def test_views_along_the_grid_are_sums_of_the_raster(name):
    geometry = make_geometry("parallel", 48, 2, slices=40, voxel_mm=0.5)
    geometry = geometry.changed(center_mm=(1, 0.5, -1), center_px=25.5, center_row_px=21.5)
    phantom = make_phantom(name, 9)
    volume, views = rasterize(phantom, geometry, 4), line_integrals(phantom, geometry, 4)
    assert volume.min() > -1e-6
    assert np.linalg.norm(volume.sum(axis=1) * 0.5 - views[0]) < 0.02 * np.linalg.norm(views[0])


@pytest.mark.parametrize("beam", ["parallel", "fan", "cone"])
def test_the_detector_sees_the_whole_phantom(beam):
    scan = simulate("grains", beam=beam, size=32, views=7, photons=None)
    assert not scan.sinogram[..., [0, -1]].any()
    assert 1 < scan.sinogram.max() < 4
    assert list(scan.reference.shape) == Spec.parse(scan.spec).volume.shape


def test_noise_is_poisson_and_seeded():
    clean = np.full((100, 400), 2, np.float32)
    noisy, counts = add_noise(clean, 1e4, seed=3)
    assert counts.mean() == pytest.approx(1e4 * np.exp(-2), rel=1e-3)
    assert noisy.var() == pytest.approx(np.exp(2) / 1e4, rel=0.03)
    assert np.array_equal(noisy, add_noise(clean, 1e4, seed=3)[0])
    assert not np.array_equal(noisy, add_noise(clean, 1e4, seed=4)[0])
    assert np.isfinite(add_noise(clean * 50, 10)[0]).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"phantom": "head"}, "no phantom 'head'"),
        ({"beam": "helix"}, "no beam 'helix'"),
        ({"slices": 4}, "fan beam has no slices"),
        ({"views": 0}, "views is 0"),
        ({"size": 2.5}, "size is 2.5"),
        ({"size": 10**6}, "lower size"),
        ({"photons": float("nan")}, "photons is nan"),
        ({"voxel_mm": -1}, "voxel_mm is -1"),
        ({"arc_deg": 0}, "arc_deg is 0"),
        ({"seed": -1}, "seed is -1"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        simulate(**{"size": 8, **options})


def test_the_sample_is_consistent(tmp_path):
    scan, reference, spec = write_sample(tmp_path)
    spec = Spec.parse(json.loads(spec.read_text()))
    with np.load(scan) as arrays:
        assert arrays["sinogram"].shape == arrays["weights"].shape
        assert len(arrays["sinogram"]) * spec.geometry.angles_deg.step == pytest.approx(360)
    assert list(np.load(reference).shape) == spec.volume.shape


def test_the_command_keeps_files_that_are_there(tmp_path):
    arguments = ["simulate", str(tmp_path), "--size", "16", "--no-noise"]
    assert CliRunner().invoke(main, arguments).exit_code == 0
    with np.load(tmp_path / "scan.npz") as arrays:
        assert np.array_equal(arrays["sinogram"], simulate(size=16, photons=None).sinogram)
    again = CliRunner().invoke(main, arguments)
    assert again.exit_code == 1
    assert "--overwrite" in again.output
    assert CliRunner().invoke(main, [*arguments, "--overwrite"]).exit_code == 0

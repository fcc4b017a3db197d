import numpy as np
import pytest
from scipy.ndimage import minimum_filter

from tests.pipeline.scenes import codes, rod, run, scanner
from trex_core.geometry.coverage import find_coverage
from trex_core.methods.fbp.redundancy import ray_weights
from trex_core.simulation import Ellipsoid

UNEVEN = np.concatenate([np.arange(0, 60, 0.5), np.arange(60, 180, 2.0)])
COMPLETE = {
    "parallel": scanner("parallel", range(180)),
    "parallel, full turn": scanner("parallel", range(0, 361, 2)),
    "parallel, 250°": scanner("parallel", range(250)),
    "parallel, uneven": scanner("parallel", UNEVEN),
    "parallel, golden angles": scanner("parallel", np.arange(144) * 111.246),
    "parallel, offset detector": scanner("parallel", range(360), columns=40, center_px=7.3),
    "fan": scanner(),
    "fan, last view repeated": scanner(angles=range(0, 361, 2)),
    "fan, two turns": scanner(angles=range(0, 720, 2)),
    "fan, uneven": scanner(angles=2 * UNEVEN),
    "fan, shuffled": scanner(angles=np.random.default_rng(0).permutation(360)),
    "fan, axis off centre": scanner(center_px=31.2),
    "fan, short": scanner(angles=range(250, 250 + 212)),
    "fan, short, backwards": scanner(angles=range(40, 40 - 212, -1)),
    "fan, 300°": scanner(angles=range(300)),
    "fan, frames lost": scanner(angles=[*range(100), *range(110, 360)]),
    "fan, offset left": scanner(angles=range(360), columns=40, center_px=7.3),
    "fan, offset right": scanner(angles=range(360), columns=40, center_px=32.6),
    "fan, odd grid off centre": scanner(shape=(61, 47), voxel_mm=1.3, center_mm=(0, 3.0, -2.0)),
    "stack": scanner("parallel", range(180), slices=17),
    "stack, tall pixels": scanner("parallel", range(180), slices=15, rows=14, pixel_height_mm=1.4),
    "cone": scanner("cone", slices=15, rows=26, center_row_px=11.2),
    "cone, short": scanner("cone", range(0, -212, -1), slices=9, rows=16),
    "cone, offset": scanner("cone", range(360), slices=9, rows=16, columns=40, center_px=7.3),
    "cone, one row": scanner("cone", slices=1),
}


@pytest.mark.parametrize("name", COMPLETE)
def test_a_complete_scan_gives_the_true_values(name):
    result, truth = run(COMPLETE[name], rod(), name="fbp", clear_corners=True)
    usual, _ = run(COMPLETE[name], rod(), name="fbp", clear_corners=False)
    np.testing.assert_allclose(usual.volume[truth > 0], result.volume[truth > 0], atol=2e-5)
    plain = minimum_filter(np.isclose(truth, 0.02), 7)
    assert result.snr_db > 23
    assert np.abs(result.volume[plain] / 0.02 - 1).mean() < 0.01
    assert abs(result.volume[..., :3, :3].mean()) < 5e-4  # the corners lie outside the field of view
    assert not codes(result)


def test_each_window_smooths_more_and_keeps_the_mean():
    filters = ["ramp", "shepp-logan", "cosine", "hamming", "hann"]
    volumes = [run(scanner(), rod(), name="fbp", filter=name)[0].volume for name in filters]
    roughness = [np.square(np.diff(volume)).sum() for volume in volumes]
    assert roughness == sorted(set(roughness), reverse=True)
    np.testing.assert_allclose([volume.mean() for volume in volumes], volumes[0].mean(), rtol=1e-3)


@pytest.mark.parametrize("views", [3, 4, 10, 15, 30])
def test_a_sparse_full_turn_is_no_short_scan(views):
    geometry = scanner(angles=17 + np.arange(views) * 360 / views)
    np.testing.assert_allclose(ray_weights(geometry), np.pi / views)
    assert not codes(run(geometry, rod(), name="fbp")[0])


@pytest.mark.parametrize("seed", range(10))
def test_shares_of_random_angles_tile_the_turn(seed):
    coverage = find_coverage(np.random.default_rng(seed).uniform(0, 360, 60), 360)
    assert coverage.span_deg == pytest.approx(360)


def test_two_arcs_are_found_across_the_wrap():
    coverage = find_coverage(np.r_[-20:20, 100:150], 360)
    np.testing.assert_allclose(sorted(coverage.arcs_deg), [(99.5, 50), (339.5, 40)])


def test_edge_padding_keeps_a_truncated_object_free_of_a_rim():
    wide, geometry = [Ellipsoid(0.02, (0, 0), (45, 45))], scanner(columns=64)
    edge, zero = (run(geometry, wide, name="fbp", padding=padding)[0] for padding in ("edge", "zero"))
    assert zero.volume[32, 1] > 2 * zero.volume[32, 32]
    assert edge.volume[32, 1] < 1.1 * edge.volume[32, 32]
    assert codes(edge) == codes(zero) == {"truncated"}


@pytest.mark.parametrize(
    ("geometry", "code"),
    [
        (scanner("cone", range(0, 180, 2), slices=5), "short_scan_incomplete"),
        (scanner("parallel", range(120)), "limited_angle"),
        (scanner(angles=[30]), "one_view"),
        (scanner("parallel", range(180), columns=40, center_px=7.3), "offset_detector"),
    ],
)
@pytest.mark.parametrize("method", [{"name": "fbp"}, {"name": "sart", "sweeps": 1}])
def test_an_incomplete_scan_is_named(geometry, code, method):
    result, _ = run(geometry, rod(), **method)
    assert code in codes(result)
    assert np.isfinite(result.volume).all()

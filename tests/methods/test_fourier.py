"""Dense parallel scans take the Fourier path, and get the direct path's image."""

import numpy as np
import pytest

import trex_core
from trex_core.methods.fbp import fourier
from trex_core.simulation import simulate

RANDOM = np.sort(np.random.default_rng(0).uniform(0, 180, 120)).tolist()
CASES = {
    "plain": {},
    "odd grid off the axis": {"volume": {"shape": [51, 77], "center_mm": [0.7, -0.4]}},
    "large voxels": {"volume": {"shape": [40, 40], "voxel_mm": 0.23}},
    "small voxels": {"volume": {"shape": [90, 90], "voxel_mm": 0.03}},
    "hann, no corners": {"method": {"filter": "hann", "clear_corners": False, "padding": "zero"}},
    "uneven angles": {"geometry": {"angles_deg": RANDOM}},
    "half acquisition": {"geometry": {"angles_deg": {"step": 3}}, "preprocess": {"columns": {"start": 24}}},
    "centre off the pixels": {"geometry": {"center_px": 30.3}},
}


def both_ways(monkeypatch, rays, spec, **options):
    results = []
    for suits in (False, True):
        monkeypatch.setattr(fourier, "suits", lambda _, suits=suits: suits)
        results.append(trex_core.reconstruct(rays, spec, **options))
    return results


def assert_alike(direct, gridded):
    assert 0 < np.linalg.norm(gridded - direct) < 0.03 * np.linalg.norm(direct)
    assert gridded.mean() == pytest.approx(direct.mean(), rel=2e-3)


@pytest.mark.parametrize("changes", CASES.values(), ids=CASES)
def test_it_matches_the_direct_path(monkeypatch, changes):
    scan = simulate("grains", beam="parallel", size=64, views=120, photons=None)
    spec = scan.spec | {"method": {"name": "fbp"}}
    spec |= {name: spec.get(name, {}) | fields for name, fields in changes.items()}
    assert_alike(*(result.volume for result in both_ways(monkeypatch, scan.sinogram, spec)))


@pytest.mark.parametrize("volume", [{}, {"shape": [30, 48, 48], "voxel_mm": 0.13, "center_mm": [0.02, 0, 0]}])
def test_a_stack_matches_also_between_rows_and_in_slabs(monkeypatch, volume):
    scan = simulate("grains", beam="parallel", size=48, slices=37, views=90, photons=None)
    spec = scan.spec | {"method": {"name": "fbp"}, "volume": scan.spec["volume"] | volume}
    direct, gridded = both_ways(monkeypatch, scan.sinogram, spec)
    assert_alike(direct.volume, gridded.volume)
    cut = trex_core.reconstruct(scan.sinogram, spec | {"cuts": {"slab_slices": [7]}})
    np.testing.assert_allclose(cut.volume, gridded.volume, atol=1e-5)


@pytest.mark.parametrize("phantom", ["grains", "shepp-logan"])
def test_it_is_chosen_by_size_and_scores_no_worse_against_the_truth(monkeypatch, phantom):
    scan = simulate(phantom, beam="parallel", size=384, views=500)
    spec = scan.spec | {"method": {"name": "fbp"}}
    chosen = trex_core.reconstruct(scan.sinogram, spec)
    direct, gridded = both_ways(monkeypatch, scan.sinogram, spec, reference=scan.reference)
    np.testing.assert_array_equal(chosen.volume, gridded.volume)
    assert gridded.snr_db > direct.snr_db - 0.01

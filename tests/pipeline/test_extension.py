import numpy as np
import pytest

import trex_core
from tests.pipeline.scenes import codes, rod, run, scanner, spec_for
from trex_core.simulation import add_noise, line_integrals

SART = {"name": "sart", "sweeps": 6, "alpha": 0.5}
ANGLES = range(0, 360, 6)
OUTSIDE = {
    "taller": (scanner("cone", ANGLES, slices=16, rows=30), rod()),
    "a range of slices": (scanner("cone", ANGLES, slices=6, rows=40, center_mm=(7.0, 0, 0)), rod()),
    "wider": (scanner(angles=ANGLES, shape=(30, 34)), rod()),
    "to one side": (scanner("parallel", range(0, 180, 3), shape=(30, 34), center_mm=(0, 9.0, -12.0)), rod()),
    "wider and taller": (scanner("cone", ANGLES, rows=20, slices=6, shape=(6, 30, 30)), rod()),
    "truncated": (scanner(angles=ANGLES, columns=64, shape=(44, 44)), rod(radius=42)),
}


@pytest.mark.parametrize("name", OUTSIDE)
def test_an_object_beyond_the_volume_leaves_no_bright_border(name):
    geometry, phantom = OUTSIDE[name]
    result, truth = run(geometry, phantom, **SART)
    plain, _ = run(geometry, phantom, {"extend": False}, **SART)
    assert result.volume.shape == truth.shape
    assert result.spec.volume.extend is True
    assert "extended" in codes(result, "info")
    assert result.snr_db > max(16, plain.snr_db + 2)
    assert "object_outside" in codes(plain)


@pytest.mark.parametrize("geometry", [scanner(angles=ANGLES), scanner("cone", ANGLES, slices=40, rows=50)])
def test_a_noisy_object_that_fits_is_not_extended(geometry):
    data, _ = add_noise(line_integrals(rod(height=12), geometry), 300, 0)
    result = trex_core.reconstruct(data, spec_for(geometry, name="sart", sweeps=1))
    assert result.spec.volume.extend is False
    assert not codes(result)


def test_a_volume_too_small_to_extend_says_so():
    result, _ = run(scanner(angles=ANGLES, shape=(20, 20), voxel_mm=0.1), rod(), **SART)
    assert "object_outside" in codes(result)


def test_a_starting_volume_is_placed_inside_the_extension():
    geometry, phantom = OUTSIDE["to one side"]
    start = np.random.default_rng(0).random(geometry.shape)
    spec = spec_for(geometry, name="sirt", sweeps=1, alpha=1e-9)
    result = trex_core.reconstruct(line_integrals(phantom, geometry), spec, initial=start)
    np.testing.assert_allclose(result.volume, start, atol=1e-6)

"""The 2D kernels' short cuts give what the long ways give."""

import os
import subprocess
import sys

import numpy as np
import pytest

import trex_core
from trex_core.backends.cpu import projector
from trex_core.backends.cpu.wide import WIDE

METHODS = [{"name": name} for name in ("bssart", "bicav", "os-sqs", "os", "os-mom")]
METHODS += [{"name": "os-mom", "nonnegative": False}, {"name": "trex", "prox": "bicav"}]
OTHER_WIDTH = """
import sys, numpy as np, trex_core
scan = trex_core.simulate(size=53, views=13)
methods = [{"name": "fbp"}, *({"name": name, "sweeps": 2} for name in ("sart", "trex", "os-mom"))]
results = [trex_core.reconstruct(scan.sinogram, scan.spec | {"method": method}) for method in methods]
np.save(sys.argv[1], [result.volume for result in results])
"""


@pytest.mark.parametrize("size", [5, 37, 530])
@pytest.mark.parametrize("method", METHODS, ids=str)
def test_a_fused_sweep_is_its_steps_one_by_one(monkeypatch, method, size):
    scan = trex_core.simulate(size=max(size, 16), views=7)
    spec = scan.spec | {"method": method | {"sweeps": 3}}
    spec["volume"] = scan.spec["volume"] | {"shape": [21, size], "extend": False}
    fused = trex_core.reconstruct(scan.sinogram, spec).volume
    monkeypatch.setattr(
        projector.CpuProjector, "has_descent_sweep", property(lambda _: False, lambda *_: None)
    )
    stepwise = trex_core.reconstruct(scan.sinogram, spec).volume
    np.testing.assert_allclose(fused, stepwise, atol=1e-4 * stepwise.max())


def test_weighting_the_rays_under_a_voxel_alike_changes_sart_by_little(monkeypatch):
    scan = trex_core.simulate(size=256, views=20)
    spec = scan.spec | {"method": {"name": "sart", "sweeps": 5}}
    alike = trex_core.reconstruct(scan.sinogram, spec).volume
    monkeypatch.setattr(projector, "_EVEN_LENGTHS", 0)
    exact = trex_core.reconstruct(scan.sinogram, spec).volume
    assert 0 < np.linalg.norm(alike - exact) < 1e-4 * np.linalg.norm(exact)


def test_eight_and_sixteen_lanes_agree(tmp_path):
    """LLVM splits the wide vectors where the CPU has none."""
    for lanes in (WIDE, 24 - WIDE):
        command = [sys.executable, "-c", OTHER_WIDTH, tmp_path / f"{lanes}.npy"]
        subprocess.run(command, env=os.environ | {"TREX_LANES": str(lanes)}, check=True)
    np.testing.assert_allclose(np.load(tmp_path / "8.npy"), np.load(tmp_path / "16.npy"), atol=1e-5)

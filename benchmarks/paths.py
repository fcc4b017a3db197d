"""What other paths cost beside a circle and RTK, and what calibration costs: python -m benchmarks.paths"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import trex_core
from benchmarks.peers import phantom_scan, rtk_joseph_pair, spec_of
from benchmarks.speed_3d import fdk, walnut_geometry
from benchmarks.sweeps import prepared, sweep
from benchmarks.timing import best_seconds, print_table, threads, versus
from tests.scans.misaligned import center_trial
from trex_core.backends.cpu.backend import CpuBackend
from trex_core.geometry import Geometry, paths
from trex_core.scans import open_scan

_SIZE, _VIEWS = 256, 30


def _sweep_seconds(geometry: Geometry) -> float:
    method = prepared(CpuBackend(), geometry, np.ones(geometry.projections_shape), name="sart")
    return best_seconds(lambda: sweep(method), 5)


def _meetings(geometry: Geometry) -> float:
    """Voxels and views that meet, from a sample."""
    half = np.array(geometry.shape[::-1]) * geometry.voxel_mm / 2
    landed = geometry.project(np.random.default_rng(0).uniform(-half, half, (20_000, 3))) + 0.5
    return ((landed >= 0) & (landed <= geometry.projections_shape[1:])).all(axis=2).mean() * np.prod(
        geometry.shape
    )


def costs() -> Iterator[list[str]]:
    circle = walnut_geometry(_SIZE, _VIEWS)
    tall = circle.changed(shape=(3 * _SIZE, _SIZE, _SIZE))
    heights = np.linspace(-1, 1, _VIEWS) * _SIZE * circle.voxel_mm
    helix = Geometry.of_views(tall.grid, tall.detector, paths.lifted(tall.views, heights))
    ours, theirs = (_sweep_seconds(path) / _meetings(path) * _meetings(circle) for path in (helix, circle))
    yield versus("SART on a helix, against a circle, for as many voxels and views that meet", ours, theirs)

    tilted = replace(circle, views=paths.tilted(circle.views, 30), orbit=None)
    projector = CpuBackend().projector(tilted)
    volume = np.ones(projector.volume_shape, np.float32)
    ours = best_seconds(lambda: projector.backward(projector.forward(volume)), 3)
    yield versus(
        "A and Aᵀ in laminography, against RTK's Joseph pair",
        ours,
        best_seconds(rtk_joseph_pair(tilted, 2), 1, False),
    )

    dense = walnut_geometry(_SIZE, 240)
    rays, stated = phantom_scan(dense), spec_of(dense, name="fbp")
    stated["geometry"] |= {"tilt_deg": 0, "slant_deg": 0}
    left_open = stated | {"geometry": spec_of(dense)["geometry"] | {"center_px": "auto"}}
    opening = best_seconds(lambda: open_scan(rays, trex_core.Spec.parse(left_open)), 3)
    yield versus(
        "opening a scan, with all calibration, against its FDK",
        opening,
        best_seconds(lambda: fdk(dense, rays), 2),
    )


def centers() -> Iterator[list[str]]:
    for label, case in {
        "90 noisy parallel views over 180°": ("parallel", 90, 180, 0.85, 2e3),
        "90 noisy fan views": ("fan", 90, 360, 0.85, 2e3),
        "15 fan views": ("fan", 15, 360, 0.85, 3e4),
        "30 parallel views over 180°, truncated": ("parallel", 30, 180, 1.5, 3e4),
        "30 fan views, truncated": ("fan", 30, 360, 1.5, 3e4),
    }.items():
        off, errors = np.transpose([center_trial(seed, *case) for seed in range(100, 140)])
        yield [label, f"{np.sqrt(np.mean(off**2)):.2f} px", f"{(np.abs(off) <= errors).sum()} of {len(off)}"]


if __name__ == "__main__":
    with threads(2):
        print_table(["task", "time", "the other's", "ratio"], costs())
        print_table(["scan", "RMS error of the centre", "within the stated error"], centers())

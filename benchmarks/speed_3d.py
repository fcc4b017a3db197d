"""Cone-beam speed beside RTK, both on two threads: python -m benchmarks.speed_3d [walnut_cone.npz]

Without the walnut's file, a phantom is scanned in its geometry.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import trex_core
from benchmarks.peers import phantom_scan, rtk_method, spec_of
from benchmarks.sweeps import prepared, sweep
from benchmarks.timing import best_seconds, print_table, threads, versus
from trex_core.backends.cpu.backend import CpuBackend
from trex_core.geometry import Geometry
from trex_core.methods.priors.base import make_penalty

_THREADS = 2
_WALNUT_AIR = 0.028


def walnut_geometry(size: int, views: int) -> Geometry:
    pixel_mm = 0.4 * 256 / size
    return Geometry.circular(
        beam="cone",
        angles_deg=np.arange(views) * 360 / views,
        columns=size,
        rows=size,
        pixel_mm=pixel_mm,
        pixel_height_mm=pixel_mm,
        center_px=(size - 1) / 2,
        center_row_px=(size - 1) / 2,
        shape=(size, size, size),
        voxel_mm=pixel_mm * 210.66 / 553.74,
        source_origin_mm=210.66,
        source_detector_mm=553.74,
    )


def fdk(geometry: Geometry, projections: np.ndarray) -> np.ndarray:
    return trex_core.reconstruct(projections, spec_of(geometry, name="fbp"), device="cpu").volume


def sart_seconds(geometry: Geometry, projections: np.ndarray) -> float:
    method = prepared(CpuBackend(), geometry, projections, name="sart")
    return best_seconds(lambda: sweep(method), 3)


def measure(projections: np.ndarray) -> None:
    full, sparse = walnut_geometry(256, 240), walnut_geometry(256, 30)
    volumes = {}
    rtk_fdk, rtk_sart = (
        rtk_method("FDK", full, projections, _THREADS),
        rtk_method("SART", sparse, projections[::8], _THREADS),
    )
    fdk_seconds = best_seconds(lambda: volumes.update(ours=fdk(full, projections)), 3)
    sweep_seconds = sart_seconds(sparse, projections[::8])

    def beside_rtk() -> Iterator[list[str]]:
        theirs = best_seconds(lambda: volumes.update(theirs=rtk_fdk()), 2, warm=False)
        yield versus("FDK, 256³, 240 views of 256²", fdk_seconds, theirs)
        yield versus("SART sweep, 256³, 30 views", sweep_seconds, best_seconds(rtk_sart, 2, warm=False))

    def others() -> Iterator[list[str]]:
        ours, theirs = (volumes[side][48:-48, 48:-48, 48:-48].astype(float) for side in ("ours", "theirs"))
        agreement = 10 * np.log10((theirs**2).sum() / ((ours - theirs) ** 2).sum())
        yield ["agreement of the two FDK volumes, central 160³", f"{agreement:.0f} dB"]
        x = np.ascontiguousarray(volumes["ours"])
        step, scratch = make_penalty("sad", x.shape).dual_step(CpuBackend(), 50), np.empty_like(x)
        prior = best_seconds(lambda: step.apply(x, scratch), 3)
        yield ["SAD prior's step over one SART sweep", f"{prior / sweep_seconds:.2f}×"]
        finer = projections.repeat(2, axis=1).repeat(2, axis=2)
        large = sart_seconds(walnut_geometry(512, 30), finer[::8])
        yield ["SART cost per voxel and view, 512³ over 256³", f"{large / sweep_seconds / 8:.2f}×"]
        large = best_seconds(lambda: fdk(walnut_geometry(512, 240), finer), 1, warm=False)
        yield ["FDK cost per voxel and view, 512³ over 256³", f"{large / fdk_seconds / 8:.2f}×"]

    print_table(["task", "TRex", "RTK", "ratio"], beside_rtk())
    print_table(["measure", "value"], others())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("walnut", nargs="?", type=Path)
    walnut = parser.parse_args().walnut
    with threads(_THREADS):
        if walnut:
            measure(np.load(walnut)["sinogram"][:240].astype(np.float32) - _WALNUT_AIR)
        else:
            measure(phantom_scan(walnut_geometry(256, 240)))

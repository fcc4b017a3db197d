"""2D speed beside ASTRA's CPU code, which uses one thread: python -m benchmarks.speed_2d"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import trex_core
from benchmarks.peers import astra_method, paper_geometry, phantom_scan, spec_of
from benchmarks.sweeps import prepared, sweep
from benchmarks.timing import best_seconds, duration, print_table, threads, versus
from trex_core.backends.cpu.backend import CpuBackend
from trex_core.simulation import make_geometry

PAPER_TREX = {"name": "trex", "prior": "sad", "noise": "poisson", "sigma": 0.05, "rho": 25, "sweeps": 30}


def sart_seconds(size: int) -> float:
    geometry = paper_geometry(size)
    method = prepared(CpuBackend(), geometry, phantom_scan(geometry), name="sart")
    return best_seconds(lambda: sweep(method), 100 if size < 1000 else 10)


def beside_astra() -> Iterator[list[str]]:
    geometry = paper_geometry()
    sinogram = phantom_scan(geometry)
    with astra_method("SART", geometry, sinogram, MinConstraint=0.0) as run:
        astra_sweep = best_seconds(lambda: run(geometry.view_count))
        astra_run = best_seconds(lambda: run(30 * geometry.view_count), 1, warm=False)
    yield versus("SART sweep, 512², 30 × 888 rays", sart_seconds(512), astra_sweep)
    with threads(1):
        yield versus("the same on one thread", sart_seconds(512), astra_sweep)
    spec = spec_of(geometry, **PAPER_TREX)
    ours = best_seconds(lambda: trex_core.reconstruct(sinogram, spec, device="cpu"))
    yield versus("whole TRex run of 30 sweeps, against 30 of plain SART", ours, astra_run)

    geometry = make_geometry("parallel", 1024, 720)
    sinogram, spec = phantom_scan(geometry), spec_of(geometry, name="fbp")
    with astra_method("FBP", geometry, sinogram) as run:
        theirs = best_seconds(lambda: run(1), 2, warm=False)
    ours = best_seconds(lambda: trex_core.reconstruct(sinogram, spec, device="cpu"))
    yield versus("FBP, 1024², 720 parallel views", ours, theirs)


def scaling_and_start() -> Iterator[list[str]]:
    geometry, names = paper_geometry(), ["sart", "bssart", "bicav", "os-sqs", "os", "os-mom"]
    methods = [prepared(CpuBackend(), geometry, phantom_scan(geometry), name=name) for name in names]
    # In turns, since the machine's speed drifts.
    seconds = np.min([[best_seconds(lambda m=m: sweep(m), 3) for m in methods] for _ in range(20)], axis=0)
    for name, ratio in zip(names[1:], seconds[1:] / seconds[0], strict=True):
        yield [f"a sweep of {name} over one of SART", f"{ratio:.2f}×"]
    yield [
        "SART cost per voxel and view, 2048² over 512²",
        f"{sart_seconds(2048) / sart_seconds(512) / 16:.2f}×",
    ]
    geometry = paper_geometry()
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "scan.npy"), phantom_scan(geometry))
        Path(folder, "spec.json").write_text(json.dumps(spec_of(geometry, **PAPER_TREX)))
        for line in ["reconstruct scan.npy --spec spec.json --device cpu -o volume.npy", "--help"]:
            command = [sys.executable, "-m", "trex_cli", *line.split()]
            seconds = best_seconds(
                lambda c=command: subprocess.run(c, cwd=folder, check=True, capture_output=True), 3
            )
            yield [f"`trex {line.split()[0]}`, from process start", duration(seconds)]


if __name__ == "__main__":
    with threads(2):
        print_table(["task", "TRex", "ASTRA", "ratio"], beside_astra())
        print_table(["measure", "value"], scaling_and_start())

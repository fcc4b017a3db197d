"""Estimated against measured memory of `trex reconstruct`: python -m benchmarks.memory [--large]

`--large` adds a 1024³ FDK from 360 views of 1024², which needs 6 GB of temporary disk and a few minutes.
Measured is the peak of the process's resident memory without the mapped files, which the system can drop.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import trex_core
from benchmarks.peers import phantom_scan, spec_of
from benchmarks.speed_3d import walnut_geometry
from benchmarks.timing import duration, print_table
from trex_core.geometry import Geometry
from trex_core.simulation import make_geometry


def write_scan(geometry: Geometry, path: Path) -> None:
    """Every view is the first again: the content changes neither memory nor time."""
    scan = np.lib.format.open_memmap(path, "w+", np.float32, geometry.projections_shape)
    scan[:] = phantom_scan(geometry.with_views(slice(1)))
    scan.flush()


def peak_bytes(command: list[str], folder: str) -> int:
    peak = 0
    with psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            memory = process.memory_info()
            peak = max(peak, memory.rss - memory.shared)
            time.sleep(0.005)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return peak


def measure(label: str, geometry: Geometry, method: dict[str, object], memory: str = "16GB") -> list[str]:
    spec = spec_of(geometry, **method)
    with tempfile.TemporaryDirectory() as folder:
        write_scan(geometry, Path(folder, "scan.npy"))
        Path(folder, "spec.json").write_text(json.dumps(spec))
        estimate = trex_core.inspect(Path(folder, "scan.npy"), spec, memory=memory).estimate
        line = f"-m trex_cli reconstruct scan.npy --spec spec.json --device cpu --memory {memory} -o v.npy"
        started = time.perf_counter()
        peak = peak_bytes([sys.executable, *line.split()], folder)
        seconds = time.perf_counter() - started
    sizes = [f"{size / 1e6:,.0f} MB" for size in (peak, estimate.memory_bytes)]
    error = f"{estimate.memory_bytes / peak - 1:+.0%}"
    return [label, *sizes, error, duration(seconds), duration(estimate.seconds)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true")
    sparse = walnut_geometry(256, 30)
    cases = [
        ("SART, 32³: the runtime alone", walnut_geometry(32, 30), {"name": "sart"}),
        ("FDK, 256³, 240 views", walnut_geometry(256, 240), {"name": "fbp"}),
        ("SART, 256³, 30 views, 4 sweeps", sparse, {"name": "sart", "sweeps": 4}),
        ("CGLS, the same", sparse, {"name": "cgls", "sweeps": 4}),
        ("TRex with SAD, the same", sparse, {"name": "trex", "prior": "sad", "sweeps": 4}),
        ("automatic, fast effort", sparse, {"name": "auto", "effort": "fast"}),
        ("FDK as above, in 200 MB", walnut_geometry(256, 240), {"name": "fbp"}, "200MB"),
        ("TRex, 512³, 10 views, in 1 GB", walnut_geometry(512, 10), {"name": "trex", "sweeps": 4}, "1GB"),
        ("TRex, 256³, 30 views, in 300 MB", sparse, {"name": "trex", "sweeps": 4}, "300MB"),
        (
            "TRex, parallel, 512³, 10 views",
            make_geometry("parallel", 512, 10, slices=512),
            {"name": "trex", "sweeps": 4},
        ),
    ]
    if parser.parse_args().large:
        cases.append(("FDK, 1024³, 360 views, in 1 GB", walnut_geometry(1024, 360), {"name": "fbp"}, "1GB"))
    header = ["job", "measured", "estimated", "error", "time", "estimated time"]
    print_table(header, (measure(*case) for case in cases))

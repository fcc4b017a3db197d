"""One large scan, disk to disk in a memory budget, against the estimate and against the same scan at 256³.

    uv run python -m benchmarks.large FOLDER --size 1024 --memory 4GB

It resumes if it is run again.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

import click
import numpy as np
import psutil

import trex_core
from trex_core.geometry import Geometry
from trex_core.simulation import line_integrals, rasterize
from trex_core.simulation.measure import add_noise
from trex_core.simulation.phantoms import make_phantom
from trex_core.spec.sizes import format_bytes

WIDTH_MM, SOURCE_MM = 40, 240  # a cone of ±4.8°
SLAB = 32


def write_scan(folder, size, views):
    """A head phantom in 10⁵ photons, and its truth."""
    voxel_mm = WIDTH_MM / size
    spec = {
        "input": {"kind": "line_integrals"},
        "geometry": {
            "beam": "cone",
            "angles_deg": {"start": 0, "step": 360 / views},
            "pixel_mm": 2 * voxel_mm,
            "center_px": (size - 1) / 2,
            "source_origin_mm": SOURCE_MM,
            "source_detector_mm": 2 * SOURCE_MM,
        },
        "volume": {"shape": [size] * 3, "voxel_mm": voxel_mm},
        "method": {"effort": "fast"},
    }
    geometry = Geometry.from_spec(spec, (views, size, size))
    phantom = make_phantom("shepp-logan", WIDTH_MM / 2)
    folder.mkdir(parents=True, exist_ok=True)
    np.save(folder / "scan.npy", add_noise(line_integrals(phantom, geometry), 1e5)[0])
    truth = np.lib.format.open_memmap(folder / "truth.npy", "w+", np.float32, geometry.shape)
    for z in range(0, size, SLAB):
        truth[z : z + SLAB] = rasterize(phantom, geometry.with_slices(z, min(z + SLAB, size)), oversample=1)
    (folder / "spec.json").write_text(json.dumps(spec))


def measured(command, folder):
    """Seconds on the clock and of the cores, and the peaks of memory (not mapped files) and scratch."""
    started, memory, scratch, busy = time.perf_counter(), 0, 0, 0.0
    process = psutil.Popen(command, stdout=subprocess.PIPE, text=True)
    while process.poll() is None:
        try:
            use, busy = process.memory_info(), sum(process.cpu_times()[:2])
            memory = max(memory, use.rss - use.shared)
            scratch = max(scratch, sum(path.stat().st_size for path in folder.glob(".*.trex-work/*.npy")))
        except (psutil.Error, FileNotFoundError):
            pass
        time.sleep(0.05)
    if process.returncode:
        sys.exit(process.returncode)
    print(process.stdout.readline(), end="")
    return time.perf_counter() - started, busy, memory, scratch


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--size", "sizes", multiple=True, default=[256, 512])
@click.option("--views", default=60)
@click.option("--memory", default="4GB")
def main(folder, sizes, views, memory):
    for size in sizes:
        place = folder / f"{size}-{views}"
        scan, spec = place / "scan.npy", place / "spec.json"
        if not spec.exists():
            write_scan(place, size, views)
        expected = trex_core.inspect(scan, json.loads(spec.read_text()), memory=memory).estimate
        options = ["--spec", spec, "--reference", place / "truth.npy", "--memory", memory]
        command = [
            sys.executable,
            "-m",
            "trex_cli",
            "reconstruct",
            scan,
            *options,
            "-o",
            place / "volume.npy",
        ]
        seconds, busy, peak, scratch = measured(command, place)
        print(
            f"{size}³ in {expected.slabs} slabs: {seconds:.0f} s (estimate {expected.seconds:.0f}), "
            f"{busy:.0f} s of cores, {format_bytes(peak)} (estimate {format_bytes(expected.memory_bytes)}), "
            f"scratch {format_bytes(scratch)} (estimate {format_bytes(expected.scratch_bytes)})",
            flush=True,
        )


if __name__ == "__main__":
    main()

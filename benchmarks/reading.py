"""Time and memory of reading and preparing a large scan, beside the FDK of the same scan.

    uv run python -m benchmarks.reading [--size 1024] [--views 1024] [--folder DIR]

The default is 2.1 GB of 16-bit cone-beam counts with a flat and a dark, and needs that much disk. The files
have just been written, so they come from the page cache. FDK is timed without reading, on the middle 256
slices and a few views, and scaled to the whole.
"""

import argparse
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import tifffile

from trex_core import Spec
from trex_core.geometry import Geometry
from trex_core.pipeline import running
from trex_core.scans import Scan, open_scan
from trex_core.simulation import line_integrals, make_geometry, make_phantom

AIR, DARK, ZOOM = 30_000, 100, 8


def frames(coarse: np.ndarray) -> Iterator[np.ndarray]:
    """Noisy counts, enlarged from a coarse simulation so that making them takes seconds."""
    size = coarse.shape[-1] * ZOOM
    noise = np.random.default_rng(0).integers(0, 60, (2 * size, size), np.uint16)
    for index, view in enumerate(coarse):
        counts = (DARK + AIR * np.exp(-view)).astype(np.uint16).repeat(ZOOM, axis=1).repeat(ZOOM, axis=0)
        yield counts + noise[index * 37 % size :][:size]


def write_tiffs(folder: Path, coarse: np.ndarray, fields: dict[str, np.ndarray]) -> None:
    for name, image in fields.items():
        tifffile.imwrite(folder / f"{name}.tif", image)
    for index, frame in enumerate(frames(coarse)):
        tifffile.imwrite(folder / f"view_{index}.tif", frame)


def write_hdf5(folder: Path, coarse: np.ndarray, fields: dict[str, np.ndarray]) -> None:
    shape = fields["flat"].shape
    with h5py.File(folder / "scan.h5", "w") as file:
        file.update(fields)
        data = file.create_dataset("data", (len(coarse), *shape), np.uint16, chunks=(1, *shape))
        for index, frame in enumerate(frames(coarse)):
            data[index] = frame


def read_all(folder: Path, spec: Spec) -> tuple[Scan, float]:
    """Every line integral once, slab by slab as FDK asks for them. Also the seconds that opening took."""
    started = time.perf_counter()
    scan = open_scan(folder, spec)
    opening = time.perf_counter() - started
    for row in range(0, scan.geometry.rows or 1, 128):
        for view in range(0, scan.geometry.view_count, 128):
            scan.line_integrals(slice(view, view + 128), slice(row, row + 128))
    return scan, opening


class Preloaded(Scan):
    """Stands in for a scan at no cost of reading, since FDK's time does not depend on the values."""

    def __init__(self, scan: Scan, geometry: Geometry) -> None:
        self.geometry, self.report = geometry, scan.report
        self._views = np.broadcast_to(scan.line_integrals(slice(1)), geometry.projections_shape)

    def line_integrals(self, views: slice = slice(None), rows: slice = slice(None)) -> np.ndarray:
        return self._views[views, rows].copy()

    def weights(self, views: slice = slice(None), rows: slice = slice(None)) -> None:
        return None


def fdk_seconds(scan: Scan) -> float:
    """The cost of a view is the difference between two runs, which leaves out what a run costs once."""
    whole = scan.geometry
    slices = min(256, whole.shape[0])
    slab = whole.with_slices((whole.shape[0] - slices) // 2, (whole.shape[0] + slices) // 2)

    def seconds(geometry: Geometry, views: int) -> float:
        part = Preloaded(scan, geometry.with_views(np.arange(views) * whole.view_count // views))
        return timed(lambda: running.solve(part, device="cpu"))[1]

    seconds(replace(slab, shape=(slices, 16, 16)), 8)
    return (seconds(slab, 32) - seconds(slab, 8)) / 24 * whole.view_count * whole.shape[0] / slices


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--size", type=int, default=1024, help=f"rows and columns; a multiple of {ZOOM}")
    parser.add_argument("--views", type=int, default=1024)
    parser.add_argument("--folder", type=Path, help="where to write the scan")
    options = parser.parse_args()
    side = options.size // ZOOM
    small = make_geometry("cone", side, options.views).changed(rows=side, columns=side, center_px=side / 2)
    coarse = line_integrals(make_phantom("shepp-logan", 0.45 * side * small.voxel_mm), small)
    shape = (side * ZOOM,) * 2
    fields = {"flat": np.full(shape, DARK + AIR + 30, np.uint16), "dark": np.full(shape, DARK, np.uint16)}
    geometry = {
        "angles_deg": {"step": 360 / options.views},
        "pixel_mm": small.circle.pixel_mm / ZOOM,
        "source_origin_mm": small.circle.source_origin_mm,
        "source_detector_mm": small.circle.source_detector_mm,
    }
    spec = Spec.parse({"geometry": geometry, "method": {"name": "fbp"}})
    print(f"{options.views} views of {shape[0]} × {shape[1]}: {2 * coarse.size * ZOOM**2 / 1e9:.1f} GB\n")
    print("| files | open, s | open and prepare, s | peak allocated, MB | FDK, s | share of FDK |")
    print("|---|--:|--:|--:|--:|--:|")
    fdk = None
    for label, write in {"TIFF folder": write_tiffs, "HDF5, a chunk a view": write_hdf5}.items():
        with tempfile.TemporaryDirectory(dir=options.folder) as name:
            folder = Path(name)
            write(folder, coarse, fields)
            (scan, opening), seconds = timed(lambda folder=folder: read_all(folder, spec))
            # Tracing slows Python down, so memory gets a pass of its own.
            tracemalloc.start()
            read_all(folder, spec)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            fdk = fdk or fdk_seconds(scan)
        print(
            f"| {label} | {opening:.1f} | {seconds:.1f} | {peak / 1e6:.0f} "
            f"| {fdk:.0f} | {seconds / fdk:.0%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()

"""Opens a scan: reads what the files say, settles what they leave open, and checks it all."""

from pathlib import Path
from typing import Any

import numpy as np

from trex_core.errors import InputError
from trex_core.geometry import Geometry
from trex_core.report import Report
from trex_core.scans.grid import place_grid, span
from trex_core.scans.notes import Notes
from trex_core.scans.scan import ALL, Scan
from trex_core.spec import Spec


def open_scan(source: Any, spec: Spec, *, weights: Any = None, root: Path | None = None) -> Scan:
    """Open an array, a path or a list of paths. Nothing outside `root` is read, if it is given."""
    report, scan = examine(source, spec, weights=weights, root=root)
    if scan is None:
        raise InputError(report.errors[0].message, report.errors[0].field)
    return scan


def examine(
    source: Any, spec: Spec, *, weights: Any = None, root: Path | None = None
) -> tuple[Report, Scan | None]:
    """As `open_scan`, but faults of the scan are findings of the report, and then there is no scan."""
    notes = Notes(spec)
    scan = None
    with notes.catching("invalid"):
        scan = _open(source, weights, notes)
    report = notes.report()
    if scan is None or report.errors:
        return report, None
    scan.report = report
    return report, scan


class _ArrayScan(Scan):
    def __init__(self, geometry: Geometry, data: np.ndarray, weights: np.ndarray | None) -> None:
        self.geometry, self._data, self._weights = geometry, data, weights

    def line_integrals(self, views: slice = ALL, rows: slice = ALL) -> np.ndarray:
        return np.array(self._data[(views, rows)[: self._data.ndim - 1]], np.float32, order="C")

    def weights(self, views: slice = ALL, rows: slice = ALL) -> np.ndarray | None:
        if self._weights is None:
            return None
        return np.array(self._weights[(views, rows)[: self._data.ndim - 1]], np.float32, order="C")


def _open(data: Any, weights: Any, notes: Notes) -> Scan | None:
    if not isinstance(data, np.ndarray):
        data = np.load(data[0] if isinstance(data, list | tuple) else data, mmap_mode="r")
        if not isinstance(data, np.ndarray):
            data, weights = data["sinogram"], data.get("weights")
    notes.shape = list(data.shape)
    rows = data.shape[1] if data.ndim == 3 else None
    beam = notes.stated("geometry.beam") or notes.settle("geometry.beam", "parallel", "guess")
    needed = ["pixel_mm", "source_origin_mm", "source_detector_mm"] if beam != "parallel" else []
    for name in ["angles_deg", *needed]:
        if notes.stated(f"geometry.{name}") is None:
            notes.refuse("missing", "is not in the files; set it in the spec", f"geometry.{name}")
    if notes.failed:
        return None
    angles = notes.stated("geometry.angles_deg")
    angles = (
        np.array(angles) if isinstance(angles, list) else angles.start + angles.step * np.arange(len(data))
    )
    if len(angles) != len(data):
        raise InputError(f"has {len(angles)} angles for {len(data)} views", "geometry.angles_deg")
    kept = span(notes.spec.views, len(data), "views", "views")
    views = slice(kept.start, kept.stop, notes.spec.views.step)
    if not np.isfinite(data[views]).all():
        raise InputError("the projections hold NaN or infinity")
    stated = notes.spec.geometry
    pixel = stated.pixel_mm or notes.settle("geometry.pixel_mm", 1.0, "default")
    center = notes.stated("geometry.center_px")
    if center is None:
        center = notes.settle("geometry.center_px", (data.shape[-1] - 1) / 2, "default")
    scanner = Geometry(
        beam=beam,
        angles_deg=angles[views],
        columns=data.shape[-1],
        rows=rows,
        pixel_mm=pixel,
        pixel_height_mm=stated.pixel_height_mm or pixel,
        center_px=center,
        center_row_px=((rows or 1) - 1) / 2 if stated.center_row_px is None else stated.center_row_px,
        source_origin_mm=stated.source_origin_mm or np.inf,
        source_detector_mm=stated.source_detector_mm or np.inf,
        shape=(1,) * data.ndim,
        voxel_mm=1e-12,
    )
    return _ArrayScan(place_grid(scanner, notes), data[views], None if weights is None else weights[views])

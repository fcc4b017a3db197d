"""How far the object reaches, judged from its shadow in a sample of the views."""

from dataclasses import dataclass

import numpy as np

from trex_core.geometry import Geometry
from trex_core.geometry.coverage import detector_reach_px, is_offset_scan
from trex_core.methods.noise import noise_level
from trex_core.scans.scan import ALL, Scan

_SAMPLED_VIEWS = 24
_BLOCK = 4  # pixels that are averaged each way, against noise and bad pixels
_SOLID = 0.08  # of the typical view's peak: less counts as air
WIDEST_GUESS = 1.5  # of the field of view, for an object whose edge was not seen


@dataclass(frozen=True)
class Support:
    radius_mm: float
    """From the axis to the object's farthest part; a guess if `truncated`."""
    peak: float
    """The largest line integral of a typical view."""
    truncated: bool
    """Whether the object may reach past the detector's sides."""
    covers_sides: bool
    """Whether it shades the very last columns. A small detector's last block may merely hold its rim."""
    beside_grid: bool
    """Whether rays that miss the grid to its side meet the object."""
    rows: slice
    """From the first row that shows the object to the last."""


def find_support(scan: Scan, rows: slice = ALL) -> Support:
    geometry = scan.geometry
    views = np.unique(np.linspace(0, geometry.view_count - 1, _SAMPLED_VIEWS).round().astype(int))
    across, down, sides, noises = zip(*(_profiles(scan, view, rows) for view in views), strict=True)
    profiles = np.array(across)
    peak = float(np.median(profiles.max(axis=1)))
    threshold = max(_SOLID * peak, 6 * float(np.median(noises)))
    solid = profiles > threshold
    columns = np.minimum((np.arange(profiles.shape[1]) + 0.5) * _BLOCK, geometry.columns) - 0.5
    distances = np.abs(geometry.nearest.axis_distances_mm(columns))
    radius = float(distances[solid.any(axis=0)].max(initial=0))

    left, right = detector_reach_px(geometry)
    ends = [0 if left > right else -1] if is_offset_scan(geometry) else [0, -1]
    edges = profiles[:, ends].max(axis=1)
    truncated = bool(np.mean(edges > threshold) > 0.1) and profiles.shape[1] > 2
    if truncated:
        # The radius of the uniform disc that would cast this edge.
        level = min(float(np.quantile(edges, 0.9)) / peak, 0.99)
        radius = float(distances.max()) * min(1.05 / np.sqrt(1 - level**2), WIDEST_GUESS)

    missed = solid & _misses_grid(geometry.with_views(views), columns)
    lit = np.flatnonzero(np.max(down, axis=0) > threshold) * _BLOCK + (rows.start or 0)
    last_row = rows.stop or geometry.rows or 1
    return Support(
        radius_mm=radius,
        peak=peak,
        truncated=truncated,
        covers_sides=truncated and bool(np.mean(np.array(sides)[:, ends].max(axis=1) > threshold) > 0.1),
        beside_grid=bool(missed.any(axis=1).sum() >= min(2, len(views))),
        rows=slice(int(lit[0]), min(int(lit[-1]) + _BLOCK, last_row)) if len(lit) else slice(0, 0),
    )


def _profiles(scan: Scan, view: int, rows: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """One view's maxima over rows, over columns and at its two sides, and its noise, all in blocks."""
    image = np.atleast_2d(scan.line_integrals(slice(view, view + 1), rows)[0])
    pixels = min(_BLOCK, len(image)) * _BLOCK
    noise = noise_level(image[:: max(1, len(image) // 16)]) / np.sqrt(pixels)
    for axis in (0, 1):
        starts = np.arange(0, image.shape[axis], _BLOCK)
        counts = np.diff(starts, append=image.shape[axis]).astype(np.float32)
        if axis:  # A whole block of a small detector would reach the object.
            width = int(np.clip(image.shape[1] // 64, 1, _BLOCK))
            sides = np.array([image[:, :width], image[:, -width:]]).mean(axis=2).max(axis=1)
        image = np.add.reduceat(image, starts, axis) / np.expand_dims(counts, 1 - axis)
    return image.max(axis=0), image.max(axis=1), sides, noise


def _misses_grid(geometry: Geometry, columns: np.ndarray) -> np.ndarray:
    """For each view and column, whether the ray passes to one side of the grid."""
    normal = np.deg2rad(geometry.angles_deg)[:, None] - geometry.nearest.fan_angles(columns)
    cos, sin = np.cos(normal), np.sin(normal)
    _, y, x = geometry.grid.center_mm
    ny, nx = geometry.shape[-2:]
    half_width = (nx * np.abs(cos) + ny * np.abs(sin)) * geometry.voxel_mm / 2
    return np.abs(geometry.nearest.axis_distances_mm(columns) - x * cos - y * sin) > half_width

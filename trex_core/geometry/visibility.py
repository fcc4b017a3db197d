"""Which rays see which voxels. All cutting of a scan into parts goes by this."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trex_core.geometry.orbit import Orbit

if TYPE_CHECKING:
    from trex_core.geometry.geometry import Geometry

_SLIVER = 1e-4  # an overlap this small is rounding


class Rays(NamedTuple):
    views: np.ndarray
    rows: slice
    columns: slice


def rays_seeing(geometry: "Geometry") -> Rays:
    """Bounds the shadows of the grid's corners. On a circle the rows hold for any angle."""
    landed = geometry.project(geometry.grid.corners_mm) + 0.5
    counts = np.array([geometry.rows or 1, geometry.columns])
    # A box that reaches behind the source may land anywhere.
    low, high = np.nan_to_num(landed.min(axis=1), nan=0), np.nan_to_num(landed.max(axis=1), nan=counts.max())
    views = np.flatnonzero(((high > _SLIVER) & (low < counts - _SLIVER)).all(axis=1))
    seen = views if len(views) else slice(None)
    rows, columns = (_span(low[seen, axis].min(), high[seen, axis].max(), counts[axis]) for axis in (0, 1))
    return Rays(views, rows_seeing(geometry) if geometry.orbit and geometry.is_3d else rows, columns)


def rows_seeing(geometry: "Geometry", margin: int = 0) -> slice:
    """The rows that any voxel of the grid lands on, and `margin` more on each side."""
    assert geometry.rows is not None
    if geometry.orbit is None:
        seen = rays_seeing(geometry).rows
        return _span(seen.start, seen.stop, geometry.rows, margin)
    grid = geometry.grid
    rows = [
        geometry.orbit.row_at(height / depth) + 0.5
        for height in (grid.top_mm, grid.top_mm - grid.shape[0] * grid.voxel_mm)
        for depth in _depths(geometry.orbit, grid.radius_mm)
    ]
    return _span(min(rows), max(rows), geometry.rows, margin)


def slices_crossed(geometry: "Geometry", rows: slice, radius_mm: float) -> tuple[int, int]:
    """The slices that the rays of `rows` cross within `radius_mm` of the axis, even beyond the grid."""
    if orbit := geometry.orbit:
        edges = (orbit.row_height_mm(row - 0.5) for row in (rows.start, rows.stop))
        heights = [edge * depth for edge in edges for depth in _depths(orbit, radius_mm)]
    else:
        heights = _heights_crossed(geometry, rows, radius_mm)
    slices = [(geometry.grid.top_mm - height) / geometry.voxel_mm for height in heights]
    return math.floor(min(slices) + _SLIVER), math.ceil(max(slices) - _SLIVER)


def views_seeing(geometry: "Geometry") -> tuple[int, int]:
    """From the first view that sees the grid to the last. Only on a helix or a free path are there others."""
    is_local = geometry.views.path.kind in ("helix", "free")
    seen = rays_seeing(geometry).views if is_local else np.empty(0)
    return (int(seen[0]), int(seen[-1]) + 1) if len(seen) else (0, geometry.view_count)


def _heights_crossed(geometry: "Geometry", rows: slice, radius_mm: float) -> list[float]:
    first, center, across, down = geometry.views.parts[:, :, None, None]
    columns = np.array([-0.5, 0, 0.5])[:, None, None] * geometry.columns
    pixels = (
        center + columns * across + (np.array([[rows.start], [rows.stop]]) - (geometry.rows or 1) / 2) * down
    )
    rays = pixels - first if geometry.has_point_source else first
    level = np.maximum(np.vecdot(rays[..., :2], rays[..., :2]), 1e-12 * np.vecdot(rays, rays))
    nearest = pixels[..., 2] - rays[..., 2] * np.vecdot(pixels[..., :2], rays[..., :2]) / level
    climb = np.abs(rays[..., 2]) / np.sqrt(level) * radius_mm
    return [float((nearest - climb).min()), float((nearest + climb).max())]


def _span(low: float, high: float, count: int, margin: int = 0) -> slice:
    """The pixels between two edges. Never empty."""
    start = min(max(math.floor(low + _SLIVER) - margin, 0), count - 1)
    return slice(int(start), int(max(min(math.ceil(high - _SLIVER) + margin, count), start + 1)))


def _depths(orbit: Orbit, radius_mm: float) -> tuple[float, float]:
    """The least and greatest distance from the source within `radius_mm` of the axis, over the axis's."""
    spread = radius_mm / orbit.source_origin_mm if orbit.has_point_source else 0
    return 1 - spread, 1 + spread

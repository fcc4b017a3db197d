"""Which detector rows see which slices."""

import math

from trex_core.geometry import Geometry

_SLIVER = 1e-4  # an overlap this small is rounding


def _depths(geometry: Geometry, radius_mm: float) -> tuple[float, float]:
    """The least and greatest distance from the source within `radius_mm` of the axis, over the axis's."""
    spread = radius_mm / geometry.source_origin_mm if geometry.has_point_source else 0
    return 1 - spread, 1 + spread


def _top_mm(geometry: Geometry) -> float:
    return geometry.center_mm[0] + geometry.shape[0] / 2 * geometry.voxel_mm


def rows_seeing(geometry: Geometry, margin: int = 0) -> slice:
    """The rows that any voxel of the grid lands on, and `margin` more on each side. Never empty."""
    assert geometry.rows is not None
    top = _top_mm(geometry)
    rows = [
        geometry.center_row_px + 0.5 - height * geometry.magnification / geometry.pixel_height_mm / depth
        for height in (top, top - geometry.shape[0] * geometry.voxel_mm)
        for depth in _depths(geometry, geometry.grid_radius_mm)
    ]
    start = min(max(math.floor(min(rows) + _SLIVER) - margin, 0), geometry.rows - 1)
    return slice(start, max(min(math.ceil(max(rows) - _SLIVER) + margin, geometry.rows), start + 1))


def slices_crossed(geometry: Geometry, rows: slice, radius_mm: float) -> tuple[int, int]:
    """The slices that the rays of `rows` cross within `radius_mm` of the axis, even beyond the grid."""
    heights = [
        (geometry.center_row_px + 0.5 - row) * geometry.pixel_height_mm / geometry.magnification * depth
        for row in (rows.start, rows.stop)
        for depth in _depths(geometry, radius_mm)
    ]
    slices = [(_top_mm(geometry) - height) / geometry.voxel_mm for height in heights]
    return math.floor(min(slices) + _SLIVER), math.ceil(max(slices) - _SLIVER)

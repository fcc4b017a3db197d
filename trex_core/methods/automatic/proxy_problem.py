"""A scan made small enough to search on: a few slices, and a grid no finer than few views can fill."""

import math
from collections.abc import Callable

from trex_core.backends.projector import Array
from trex_core.geometry import Geometry
from trex_core.methods.automatic import tuning
from trex_core.methods.automatic.sampling import usual_gap_voxels
from trex_core.methods.base import Problem
from trex_core.methods.survey import thin_band

_STACK_SLAB = 8  # fills the vectors of a parallel stack, and so costs less than fewer slices


def proxy_problem(problem: Problem) -> tuple[Geometry, Callable[[Array], Array]]:
    """Its geometry, and a function that makes its rays, as a new array, from the problem's."""
    full = problem.projector.geometry
    factor = int(
        max(
            min(max(full.shape[-2:]) / tuning.PROXY_GRID, usual_gap_voxels(full) / tuning.PROXY_GAP_VOXELS), 1
        )
    )
    geometry = _coarse_grid(full, factor)
    across = _binning(geometry, factor, full.circle.pixel_mm, full.columns)
    geometry = geometry.binned(across)
    rows, down = slice(None), 1
    if full.rows is not None:
        down = _binning(geometry, factor, full.circle.pixel_height_mm, full.rows)
        geometry, rows = thin_band(problem, geometry, _slab_slices(geometry), down)

    def shrink(rays: Array) -> Array:
        kept = (rays[:, :, rows] if full.is_3d else rays)[:, : geometry.columns * across]
        blocks = kept.reshape(full.view_count, geometry.columns, across, -1, down).mean(axis=(2, 4))
        return problem.backend.xp.ascontiguousarray(blocks if full.is_3d else blocks[..., 0])

    return geometry, shrink


def _coarse_grid(geometry: Geometry, factor: int) -> Geometry:
    """No larger than the fine one in the plane, where it might reach the source."""
    *depth, height, width = geometry.shape
    shape = *(math.ceil(size / factor) for size in depth), max(height // factor, 1), max(width // factor, 1)
    return geometry.changed(shape=shape, voxel_mm=geometry.voxel_mm * factor)


def _binning(coarse: Geometry, factor: int, pixel_mm: float, pixels: int) -> int:
    return max(min(int(coarse.voxel_mm * coarse.circle.magnification / pixel_mm + 0.01), factor, pixels), 1)


def _slab_slices(geometry: Geometry) -> float:
    if not geometry.has_point_source and geometry.shape[0] > 4 * _STACK_SLAB:
        return _STACK_SLAB
    share, least, most = tuning.PROXY_SLICES
    return min(max(geometry.shape[0] * share, least), most)

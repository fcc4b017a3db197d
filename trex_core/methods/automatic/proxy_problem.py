"""A scan made small enough to search on: a few slices, and a grid no finer than few views can fill."""

import math
from collections.abc import Callable

import numpy as np

from trex_core.backends.projector import Array
from trex_core.geometry import Geometry
from trex_core.geometry.visibility import slices_crossed
from trex_core.methods.automatic import tuning
from trex_core.methods.automatic.sampling import usual_gap_voxels
from trex_core.methods.base import Problem
from trex_core.methods.survey import thin_band

_STACK_SLAB = 8  # fills the vectors of a parallel stack, and so costs less than fewer slices


def proxy_problem(problem: Problem) -> tuple[Geometry, Callable[[Array], Array]]:
    """Its geometry, and a function that makes its rays, as a new array, from the problem's."""
    full = problem.projector.geometry
    if full.is_3d and not full.is_round:
        return _coarse_problem(problem)
    factor = int(
        max(
            min(max(full.shape[-2:]) / tuning.PROXY_GRID, usual_gap_voxels(full) / tuning.PROXY_GAP_VOXELS), 1
        )
    )
    geometry = _coarse_grid(full, factor)
    across = _binning(geometry, factor, full.nearest.pixel_mm, full.columns)
    geometry = geometry.binned(across)
    rows, down = slice(None), 1
    if full.rows is not None:
        down = _binning(geometry, factor, full.nearest.pixel_height_mm, full.rows)
        geometry, rows = thin_band(problem, geometry, _slab_slices(geometry), down)

    def shrink(rays: Array) -> Array:
        kept = (rays[:, :, rows] if full.is_3d else rays)[:, : geometry.columns * across]
        blocks = kept.reshape(full.view_count, geometry.columns, across, -1, down).mean(axis=(2, 4))
        return problem.backend.xp.ascontiguousarray(blocks if full.is_3d else blocks[..., 0])

    return geometry, shrink


def _coarse_problem(problem: Problem) -> tuple[Geometry, Callable[[Array], Array]]:
    """Off a circle no few rays keep to a few slices. A long helix gives its middle turns."""
    full, views = problem.projector.geometry, range(problem.whole.view_count)
    if full.views.path.kind == "helix" and full.views.path.turns > tuning.PROXY_TURNS:
        spare = int(len(views) * (1 - tuning.PROXY_TURNS / full.views.path.turns) / 2)
        views = views[spare : len(views) - spare]
        full = full.with_views(slice(views.start, views.stop))
        first, stop = slices_crossed(full, slice(0, full.rows), full.grid.radius_mm)
        first = min(max(first, 0), full.shape[0] - 1)
        full = full.with_slices(first, max(min(stop, full.shape[0]), first + 1))
    factor = math.ceil((math.prod(full.shape) / tuning.PROXY_VOXELS) ** (1 / 3))
    geometry, views = (
        _coarse_grid(full, factor),
        views[:: max(factor // 2, 1) if usual_gap_voxels(full) < 4 else 1],
    )
    across = _binning(geometry, factor, full.nearest.pixel_mm, full.columns)
    down = _binning(geometry, factor, full.nearest.pixel_height_mm, full.rows or 1)
    geometry = geometry.with_views(slice(None, None, views.step)).binned(across, down)

    def shrink(rays: Array) -> Array:
        columns, rows = geometry.columns, geometry.rows or 1
        out = problem.backend.xp.empty((len(views), columns, rows), np.float32)
        for place, view in enumerate(views):
            kept = rays[view : view + 1][0, : columns * across, : rows * down]
            out[place] = kept.reshape(columns, across, rows, down).mean(axis=(1, 3))
        return out

    return geometry, shrink


def _coarse_grid(geometry: Geometry, factor: int) -> Geometry:
    """No larger than the fine one in the plane, where it might reach the source."""
    *depth, height, width = geometry.shape
    shape = *(math.ceil(size / factor) for size in depth), max(height // factor, 1), max(width // factor, 1)
    return geometry.changed(shape=shape, voxel_mm=geometry.voxel_mm * factor)


def _binning(coarse: Geometry, factor: int, pixel_mm: float, pixels: int) -> int:
    return max(min(int(coarse.voxel_mm * coarse.nearest.magnification / pixel_mm + 0.01), factor, pixels), 1)


def _slab_slices(geometry: Geometry) -> float:
    if not geometry.has_point_source and geometry.shape[0] > 4 * _STACK_SLAB:
        return _STACK_SLAB
    share, least, most = tuning.PROXY_SLICES
    return min(max(geometry.shape[0] * share, least), most)

"""Projection and back-projection in 3D, one column of voxels at a time, with z in the vector lanes.

A column shares its footprint across the detector, so each direction is a blend of a few detector columns and
a resampling along z.
"""

import math

import numpy as np

from trex_core.projectors.cpu.footprints import View, find_footprints
from trex_core.projectors.cpu.pointers import Pointer, shifted
from trex_core.projectors.cpu.resampling import MARGIN, Walk, blend_columns, plan_walk, resample, rows_reached
from trex_core.projectors.cpu.simd import LANES, fma, load, load_before, most, store, store_before
from trex_core.projectors.cpu.tasks import TINY, Task
from trex_core.projectors.cpu.threads import inline, subroutine
from trex_core.projectors.model import TOUCH

_TILE = 16  # voxels along x: a tile's detector columns stay in the cache


def scratch_floats(pitch: int, nz: int) -> int:
    return 4 * _TILE + 3 * pitch + nz + 8 * MARGIN


@subroutine
def sweep_stack(task: Task, start: int, stop: int, sums: Pointer, scratch: Pointer) -> None:
    """Carries out `task` on image rows `start` to `stop`, adding their projection to `sums`."""
    back_lows, back_highs = scratch, shifted(scratch, _TILE)
    lows, highs = shifted(scratch, 2 * _TILE), shifted(scratch, 3 * _TILE)
    values = shifted(scratch, 4 * _TILE + MARGIN)
    divisors = shifted(values, task.pitch + MARGIN)
    shadow = shifted(divisors, task.pitch + MARGIN)
    padded = shifted(shadow, task.pitch + MARGIN)
    for first in range(0, task.nx, _TILE):
        last = min(first + _TILE, task.nx)
        for iy in range(start, stop):
            find_footprints(task.back, iy, first, last, task.columns, back_lows, back_highs)
            find_footprints(task.fore, iy, first, last, task.columns, lows, highs)
            for i in range(last - first):
                voxels = shifted(task.volume, (iy * task.nx + first + i) * task.nz)
                if task.back_projects:
                    top, scale = _heights(task.back, task.heights, first + i, iy)
                    _back_project(task, voxels, back_lows[i], back_highs[i], top, scale, values, divisors)
                if task.projects and highs[i] > lows[i]:
                    top, scale = _heights(task.fore, task.heights, first + i, iy)
                    _project(task, voxels, lows[i], highs[i], top, scale, padded, shadow, sums)


@inline
def _heights(view: View, heights: Pointer, ix: int, iy: int) -> tuple[float, float]:
    """The row coordinate of the top of a column of voxels, and the rows that one voxel covers."""
    magnification = 1 / (view.w0 + view.wx * np.float64(ix) + view.wy * np.float64(iy))
    return heights[0] + (heights[1] - 0.5 * heights[2]) * magnification, heights[2] * magnification


@inline
def _overlap(low: float, high: float, column: int, power: int) -> float:
    overlap = max(min(high, column + 1.0) - max(low, column), 0.0)
    if power == 1:
        return overlap
    return overlap * overlap if power == 2 else (1.0 if overlap > TOUCH else 0.0)


@inline
def _back_project(
    task: Task,
    voxels: Pointer,
    low: float,
    high: float,
    top: float,
    scale: float,
    values: Pointer,
    divisors: Pointer,
) -> None:
    if high <= low:
        for iz in range(0, task.nz, LANES):
            store_before(voxels, iz, task.nz, most(task.lowest, load_before(voxels, iz, task.nz)))
        return
    first, stop = rows_reached(top, top + scale * task.nz, task.pitch)
    for column in range(int(low), math.ceil(high), 2):
        a, b = _overlap(low, high, column, task.power), _overlap(low, high, column + 1, task.power)
        left, adds = shifted(task.values, column * task.pitch), column > low
        blend_columns(values, first, stop, a, left, b, shifted(left, task.pitch), adds)
        if task.divides:
            left = shifted(task.divisors, column * task.pitch)
            blend_columns(divisors, first, stop, a, left, b, shifted(left, task.pitch), adds)
    walk = plan_walk(top, scale, scale, task.pitch)
    if task.power != 1 or walk.windows > 4:
        _update(task, voxels, walk, np.intp(0), values, divisors)
    elif walk.windows == 4:
        _update(task, voxels, walk, np.intp(4), values, divisors)
    elif walk.windows > 1:
        _update(task, voxels, walk, np.intp(3), values, divisors)
    else:
        _update(task, voxels, walk, np.intp(1), values, divisors)


@inline
def _update(
    task: Task, voxels: Pointer, walk: Walk, windows: int, values: Pointer, divisors: Pointer
) -> None:
    for step in range((task.nz + LANES - 1) >> 3):
        total, divisor = resample(walk, step, windows, task.power, values, divisors)
        if task.divides:
            total = total / most(divisor, TINY)
        iz = step * LANES
        store_before(voxels, iz, task.nz, most(task.lowest, load_before(voxels, iz, task.nz) + total))


@inline
def _project(
    task: Task,
    voxels: Pointer,
    low: float,
    high: float,
    top: float,
    scale: float,
    padded: Pointer,
    shadow: Pointer,
    sums: Pointer,
) -> None:
    for iz in range(0, task.nz, LANES):
        store(padded, iz, load_before(voxels, iz, task.nz))
    first, stop = rows_reached(top, top + scale * task.nz, task.pitch)
    inverse = 1 / scale
    walk = plan_walk((first - top) * inverse, inverse, inverse, task.nz)
    shadow, rows = shifted(shadow, first), stop - first
    if task.power != 1 or walk.windows > 4:
        _cast_shadow(shadow, rows, walk, np.intp(0), task.power, padded)
    elif walk.windows == 4:
        _cast_shadow(shadow, rows, walk, np.intp(4), task.power, padded)
    elif walk.windows > 1:
        _cast_shadow(shadow, rows, walk, np.intp(3), task.power, padded)
    else:
        _cast_shadow(shadow, rows, walk, np.intp(1), task.power, padded)
    # The walk measures overlaps in voxels, and A in rows.
    gain = scale if task.power == 1 else scale * scale
    for column in range(int(low), math.ceil(high), 2):
        a, b = (
            gain * _overlap(low, high, column, task.power),
            gain * _overlap(low, high, column + 1, task.power),
        )
        left = shifted(sums, column * task.pitch + first)
        right = shifted(left, task.pitch)
        for row in range(0, rows, LANES):
            value = load(shadow, row)
            store(left, row, fma(a, value, load(left, row)))
            store(right, row, fma(b, value, load(right, row)))


@inline
def _cast_shadow(shadow: Pointer, rows: int, walk: Walk, windows: int, power: int, padded: Pointer) -> None:
    for step in range(rows >> 3):
        store(shadow, step * LANES, resample(walk, step, windows, power, padded, padded)[0])

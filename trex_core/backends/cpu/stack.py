"""Projection and back-projection in 3D, one column of voxels at a time, with z in the vector lanes.

A column shares its footprint across the detector, so each direction is a blend of a few detector columns and
a resampling along z.
"""

import math

import numpy as np

from trex_core.backends.cpu.aligned import back_project_aligned, is_narrow, project_aligned
from trex_core.backends.cpu.footprints import View, find_footprints
from trex_core.backends.cpu.pointers import Pointer, prefetch, shifted
from trex_core.backends.cpu.resampling import (
    MARGIN,
    Walk,
    blend_columns,
    copy_in,
    copy_out,
    plan_walk,
    resample,
    rows_reached,
    steps_on_source,
)
from trex_core.backends.cpu.simd import LANES, fma, load, most, splat, store
from trex_core.backends.cpu.tasks import BY_TABLE, TINY, Task
from trex_core.backends.cpu.threads import inline, subroutine
from trex_core.backends.view_tables import TOUCH

_TILE = 16  # voxels along x: a tile's detector columns stay in the cache
_PITCH = _TILE + LANES


def scratch_floats(pitch: int, nz: int) -> int:
    return 4 * _PITCH + 3 * pitch + nz + 8 * MARGIN


@subroutine
def sweep_stack(task: Task, start: int, stop: int, sums: Pointer, scratch: Pointer) -> None:
    """Carries out `task` on image rows `start` to `stop`, adding their projection to `sums`."""
    back_edges, fore_edges = scratch, shifted(scratch, 2 * _PITCH)
    values = shifted(scratch, 4 * _PITCH + MARGIN)
    divisors = shifted(values, task.pitch + MARGIN)
    shadow = shifted(divisors, task.pitch + MARGIN)
    padded = shifted(shadow, task.pitch + MARGIN)
    is_windowed = task.nz < task.depth
    for first in range(0, task.nx, _TILE):
        count = min(_TILE, task.nx - first)
        for iy in range(start, stop):
            back = find_footprints(task.back, iy, iy == start, first, count, task.columns, back_edges, _PITCH)
            fore = find_footprints(task.fore, iy, iy == start, first, count, task.columns, fore_edges, _PITCH)
            for i in range(count):
                voxels = shifted(task.volume, (iy * task.nx + first + i) * task.depth)
                following = shifted(voxels, task.depth * (2 if i + 2 < count else task.nx + 2 - count))
                if not is_windowed:
                    prefetch(following, task.nz)
                if task.aligned and is_narrow(back[0][i], back[1][i]) and is_narrow(fore[0][i], fore[1][i]):
                    if task.back_projects:
                        back_project_aligned(task, voxels, back[0][i], back[1][i])
                    if task.projects:
                        project_aligned(task, voxels, fore[0][i], fore[1][i], sums)
                    continue
                if task.back_projects:
                    skipped, nz, top, scale = _reach(task, task.back, first + i, iy)
                    if is_windowed:
                        prefetch(shifted(following, skipped), nz)
                    _fetch(task, shifted(voxels, skipped), nz, padded)
                    if back[1][i] > back[0][i]:
                        _back_project(task, padded, nz, back[0][i], back[1][i], top, scale, values, divisors)
                    copy_out(padded, nz, task.lowest, shifted(voxels, skipped))
                if task.projects and fore[1][i] > fore[0][i]:
                    skipped, nz, top, scale = _reach(task, task.fore, first + i, iy)
                    if is_windowed:
                        prefetch(shifted(following, skipped), nz)
                    if is_windowed or not task.back_projects:
                        _fetch(task, shifted(voxels, skipped), nz, padded)
                    _project(task, padded, nz, fore[0][i], fore[1][i], top, scale, shadow, sums)


@inline
def _reach(task: Task, view: View, ix: int, iy: int) -> tuple[int, int, float, float]:
    """The first and the count of the slices to work on, the row at their top, and a voxel's rows."""
    magnification = 1 / (view.w0 + view.wx * np.float64(ix) + view.wy * np.float64(iy))
    top, scale = view.v0 + (view.z0 - 0.5 * view.zz) * magnification, view.zz * magnification
    if task.nz == task.depth:
        return 0, task.nz, top, scale
    start = int(view.first_slice)
    first = min(max(int(-top / scale), start), start + task.nz - 1)
    stop = min(max(int((task.pitch - top) / scale) + 1, first + 1), start + task.nz)
    return first, stop - first, top + first * scale, scale


@inline
def _fetch(task: Task, voxels: Pointer, nz: int, padded: Pointer) -> None:
    copy_in(voxels, nz, padded)
    if task.nz < task.depth:  # a longer column may have been here
        for i in range(0, MARGIN, LANES):
            store(padded, nz + i, splat(0))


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
    nz: int,
    low: float,
    high: float,
    top: float,
    scale: float,
    values: Pointer,
    divisors: Pointer,
) -> None:
    first, stop = rows_reached(top, top + scale * nz, task.pitch)
    for column in range(int(low), math.ceil(high), 2):
        a, b = _overlap(low, high, column, task.power), _overlap(low, high, column + 1, task.power)
        left, adds = shifted(task.values, column * task.pitch), column > low
        blend_columns(values, first, stop, a, left, b, shifted(left, task.pitch), adds)
        if task.divisor == BY_TABLE:
            left = shifted(task.divisors, column * task.pitch)
            blend_columns(divisors, first, stop, a, left, b, shifted(left, task.pitch), adds)
    walk = plan_walk(top, scale, scale, task.pitch)
    if task.power != 1 or walk.windows > 4:
        _update(task, voxels, nz, walk, np.intp(0), values, divisors)
    elif walk.windows == 4:
        _update(task, voxels, nz, walk, np.intp(4), values, divisors)
    elif walk.windows > 1:
        _update(task, voxels, nz, walk, np.intp(3), values, divisors)
    else:
        _update(task, voxels, nz, walk, np.intp(1), values, divisors)


@inline
def _update(
    task: Task, voxels: Pointer, nz: int, walk: Walk, windows: int, values: Pointer, divisors: Pointer
) -> None:
    first, stop = steps_on_source(walk, nz)
    for step in range(first, stop):
        total, divisor = resample(walk, step, windows, task.power, values, divisors)
        if task.divisor == BY_TABLE:
            total = total / most(divisor, TINY)
        store(voxels, step * LANES, load(voxels, step * LANES) + total)


@inline
def _project(
    task: Task,
    voxels: Pointer,
    nz: int,
    low: float,
    high: float,
    top: float,
    scale: float,
    shadow: Pointer,
    sums: Pointer,
) -> None:
    first, stop = rows_reached(top, top + scale * nz, task.pitch)
    inverse = 1 / scale
    walk = plan_walk((first - top) * inverse, inverse, inverse, nz)
    shadow, rows = shifted(shadow, first), stop - first
    if task.power != 1 or walk.windows > 4:
        _cast_shadow(shadow, rows, walk, np.intp(0), task.power, voxels)
    elif walk.windows == 4:
        _cast_shadow(shadow, rows, walk, np.intp(4), task.power, voxels)
    elif walk.windows > 1:
        _cast_shadow(shadow, rows, walk, np.intp(3), task.power, voxels)
    else:
        _cast_shadow(shadow, rows, walk, np.intp(1), task.power, voxels)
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

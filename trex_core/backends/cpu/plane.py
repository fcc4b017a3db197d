"""Projection and back-projection of image rows in 2D, eight voxels at a time.

A footprint is cut into quads of four neighbouring columns, each of which is one load. Most need one quad.
"""

import numpy as np

from trex_core.backends.cpu.footprints import View, find_footprints
from trex_core.backends.cpu.pointers import Pointer, as_offsets, shifted
from trex_core.backends.cpu.simd import (
    LANES,
    Vector,
    any_above,
    floor,
    fma,
    gather_quads,
    lane_numbers,
    least,
    load,
    load_before,
    most,
    one_if_above,
    scatter_quads,
    splat,
    store,
    store_before,
)
from trex_core.backends.cpu.tasks import TINY, Task
from trex_core.backends.cpu.threads import inline, subroutine
from trex_core.backends.view_tables import TOUCH

Quad = tuple[Vector, Vector, Vector, Vector]
_RUN = 512  # voxels whose footprints are found at once
_PITCH = _RUN + 2 * LANES
_MOST_COPIES = 8


def scratch_floats(columns: int) -> int:
    return 5 * _PITCH + 4 * _MOST_COPIES * (columns + 1)


@subroutine
def sweep_plane(task: Task, start: int, stop: int, sums: Pointer, scratch: Pointer) -> None:
    """Carries out `task` on image rows `start` to `stop`, adding their projection to `sums`."""
    back_edges, fore_edges = scratch, shifted(scratch, 2 * _PITCH)
    offsets, quads = as_offsets(shifted(scratch, 4 * _PITCH)), shifted(scratch, 5 * _PITCH)
    copies = _copies_needed(task.fore, (start + stop) // 2, task.nx)
    for first in range(0, task.nx, _RUN):
        count = min(_RUN, task.nx - first)
        for iy in range(start, stop):
            voxels, is_top = shifted(task.volume, iy * task.nx + first), iy == start
            if task.back_projects:
                lows, highs = find_footprints(
                    task.back, iy, is_top, first, count, task.columns, back_edges, _PITCH
                )
                _back_project(task, voxels, count, lows, highs, offsets)
            if task.projects:
                lows, highs = find_footprints(
                    task.fore, iy, is_top, first, count, task.columns, fore_edges, _PITCH
                )
                _project(task, voxels, count, lows, highs, offsets, quads, copies)
    if task.projects:
        _fold(quads, copies, task.columns, sums)


@inline
def _on_detector(lows: Pointer, highs: Pointer, count: int) -> tuple[int, int]:
    """The whole vectors that are left once those that miss the detector are dropped from both ends."""
    start, stop = 0, (count + LANES - 1) & -LANES
    while start < stop and not any_above(load(highs, start), load(lows, start)):
        start += LANES
    while start < stop and not any_above(load(highs, stop - LANES), load(lows, stop - LANES)):
        stop -= LANES
    return start, stop


@inline
def _overlaps(low: Vector, high: Vector) -> Quad:
    """Of the span from `low` < 1 to `high` with the columns 0 to 3."""
    one, two, three = least(high, 1), least(high, 2), least(high, 3)
    return one - low, two - one, three - two, least(high, 4) - three


@inline
def _dot(a: Quad, b: Quad) -> Vector:
    return fma(a[3], b[3], fma(a[2], b[2], fma(a[1], b[1], a[0] * b[0])))


@inline
def _gather(
    task: Task, power: int, low: Vector, high: Vector, offsets: Pointer, i: int
) -> tuple[Vector, Vector]:
    a, b, c, d = _overlaps(low, high)
    if power == 0:
        a, b, c, d = (
            one_if_above(a, TOUCH),
            one_if_above(b, TOUCH),
            one_if_above(c, TOUCH),
            one_if_above(d, TOUCH),
        )
    total = _dot((a, b, c, d), gather_quads(task.values, offsets, i))
    return total, _dot((a, b, c, d), gather_quads(task.divisors, offsets, i)) if task.divides else total


@inline
def _back_project(
    task: Task, voxels: Pointer, count: int, lows: Pointer, highs: Pointer, offsets: Pointer
) -> None:
    start, stop = _on_detector(lows, highs, count)
    for i in range(0, start, LANES):
        store_before(voxels, i, count, most(task.lowest, load_before(voxels, i, count)))
    for i in range(stop, count, LANES):
        store_before(voxels, i, count, most(task.lowest, load_before(voxels, i, count)))
    for i in range(start, stop, LANES):
        store(offsets, i, load(lows, i))
    for i in range(start, stop, LANES):
        column = floor(load(lows, i))
        high = load(highs, i) - column
        total, divisor = _gather(task, task.power, load(lows, i) - column, high, offsets, i)
        while any_above(high, 4):
            column, high = least(column + 4, task.columns), most(high - 4, 0)
            store(offsets, i, column)
            more, more_divisor = _gather(task, task.power, splat(0), high, offsets, i)
            total, divisor = total + more, divisor + more_divisor
        if task.divides:
            total = total / most(divisor, TINY)
        store_before(voxels, i, count, most(task.lowest, load_before(voxels, i, count) + total))


@inline
def _copies_needed(view: View, iy: int, nx: int) -> int:
    """Voxels that add to one quad wait for each other, so slow-moving rows take turns at several copies."""
    u, w = view.u0 + view.uy * iy, view.w0 + view.wy * iy
    travel = abs((u + view.ux * nx) / (w + view.wx * nx) - u / w)
    copies = 1
    while copies < _MOST_COPIES and copies * travel < 0.8 * nx:
        copies *= 2
    return copies


@inline
def _project(
    task: Task,
    voxels: Pointer,
    count: int,
    lows: Pointer,
    highs: Pointer,
    offsets: Pointer,
    quads: Pointer,
    copies: int,
) -> None:
    """Each quad has a slot of its own: sums that overlapped in memory would stall the CPU."""
    pitch = splat(4 * copies)
    copy = 4 * (lane_numbers() - floor(lane_numbers() / copies) * copies)
    start, stop = _on_detector(lows, highs, count)
    for i in range(start, stop, LANES):
        store(offsets, i, fma(floor(load(lows, i)), pitch, copy))
    for i in range(start, stop, LANES):
        column, value = floor(load(lows, i)), load_before(voxels, i, count)
        low, high = load(lows, i) - column, load(highs, i) - column
        while True:
            a, b, c, d = _overlaps(low, high)
            if task.power == 2:
                a, b, c, d = a * a, b * b, c * c, d * d
            scatter_quads(quads, offsets, i, (a * value, b * value, c * value, d * value))
            if not any_above(high, 4):
                break
            column, low, high = least(column + 4, task.columns), splat(0), most(high - 4, 0)
            store(offsets, i, fma(column, pitch, copy))


@inline
def _fold(quads: Pointer, copies: int, columns: int, sums: Pointer) -> None:
    """Adds the quads up into columns, and clears them."""
    first = second = third = np.float32(0)
    for column in range(columns):
        a, b, c, d = first, second, third, np.float32(0)
        for copy in range(copies):
            slot = 4 * (copies * column + copy)
            a, b, c, d = a + quads[slot], b + quads[slot + 1], c + quads[slot + 2], d + quads[slot + 3]
        sums[column], first, second, third = a, b, c, d
    for slot in range(4 * copies * (columns + 1)):
        quads[slot] = 0

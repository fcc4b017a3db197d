"""Projection and back-projection of image rows in 2D, a vector of voxels at a time.

A footprint is cut into quads of four neighbouring columns, each of which is one load. Most need one quad.
"""

from trex_core.backends.cpu.descent import Descent, begin_step, image_at, take_step
from trex_core.backends.cpu.footprints import View, find_footprints
from trex_core.backends.cpu.pointers import Pointer, as_offsets, shifted
from trex_core.backends.cpu.simd import (
    Vector,
    any_above,
    floor,
    fma,
    least,
    magnitude,
    most,
    one_if_above,
    scatter_quads,
    store,
    store_before,
)
from trex_core.backends.cpu.tasks import BY_COUNT, BY_TABLE, BY_WIDTH, TINY, UNDIVIDED, Task
from trex_core.backends.cpu.threads import inline, subroutine
from trex_core.backends.cpu.wide import WIDE, gather_quads, lane_numbers, load, load_before, splat
from trex_core.backends.view_tables import TOUCH

Quad = tuple[Vector, Vector, Vector, Vector]
_RUN = 512  # voxels whose footprints are found at once
_PITCH = _RUN + 2 * WIDE
_MOST_COPIES = 8


def scratch_floats(columns: int) -> int:
    return 6 * _PITCH + 4 * _MOST_COPIES * (columns + WIDE + 1)


@subroutine
def sweep_plane(
    task: Task, start: int, stop: int, sums: Pointer, scratch: Pointer, descent: Descent | None, turn: int
) -> None:
    """Carries out `task` on image rows `start` to `stop`, adding their projection to `sums`.

    With a `descent`, the back-projection is a part of that, and does not go straight into the image.
    """
    back_edges, fore_edges, change = scratch, shifted(scratch, 2 * _PITCH), shifted(scratch, 5 * _PITCH)
    offsets, quads = as_offsets(shifted(scratch, 4 * _PITCH)), shifted(scratch, 6 * _PITCH)
    copies = _copies_needed(task.fore, (start + stop) // 2, task.nx)
    for first in range(0, task.nx, _RUN):
        count = min(_RUN, task.nx - first)
        whole = (count + WIDE - 1) & -WIDE
        for iy in range(start, stop):
            voxels, is_top = shifted(task.volume, iy * task.nx + first), iy == start
            target = voxels
            if descent is not None:
                voxels, target = shifted(image_at(descent, turn), iy * task.nx + first), change
            if task.back_projects:
                lows, highs = find_footprints(
                    task.back, iy, is_top, first, whole, task.columns, back_edges, _PITCH
                )
                if descent is not None:
                    begin_step(descent, turn - 1, iy, first, count, change)
                _back_project(task, target, count, lows, highs, offsets)
                if descent is not None:
                    take_step(descent, turn - 1, iy * task.nx + first, count, change)
            if task.projects:
                lows, highs = find_footprints(
                    task.fore, iy, is_top, first, whole, task.columns, fore_edges, _PITCH
                )
                _project(task, voxels, count, lows, highs, offsets, quads, copies)
    if task.projects:
        _fold(quads, copies, task.columns, sums, scratch, offsets)


@inline
def _on_detector(lows: Pointer, highs: Pointer, count: int) -> tuple[int, int]:
    """The whole vectors that are left once those that miss the detector are dropped from both ends."""
    start, stop = 0, (count + WIDE - 1) & -WIDE
    while start < stop and not any_above(load(highs, start), load(lows, start)):
        start += WIDE
    while start < stop and not any_above(load(highs, stop - WIDE), load(lows, stop - WIDE)):
        stop -= WIDE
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
def _touched(overlaps: Quad) -> Quad:
    a, b, c, d = overlaps
    return one_if_above(a, TOUCH), one_if_above(b, TOUCH), one_if_above(c, TOUCH), one_if_above(d, TOUCH)


@inline
def _gather(task: Task, low: Vector, high: Vector, offsets: Pointer, i: int) -> tuple[Vector, Vector]:
    overlaps = _overlaps(low, high)
    total = _dot(_touched(overlaps) if task.power == 0 else overlaps, gather_quads(task.values, offsets, i))
    if task.divisor == BY_TABLE:
        return total, _dot(overlaps, gather_quads(task.divisors, offsets, i))
    if task.divisor == BY_COUNT:
        a, b, c, d = _touched(overlaps)
        return total, a + b + c + d
    return total, least(high, 4) - low


@inline
def _narrow_overlaps(lows: Pointer, highs: Pointer, i: int) -> Quad:
    """Of footprints of up to three columns, each of which lies in one quad."""
    column = floor(load(lows, i))
    low, high = load(lows, i) - column, load(highs, i) - column
    one, two, three = least(high, 1), least(high, 2), least(high, 3)
    return one - low, two - one, three - two, high - three


@inline
def _back_project_narrow(
    task: Task, voxels: Pointer, start: int, stop: int, lows: Pointer, highs: Pointer, offsets: Pointer
) -> int:
    """The usual cases, in loops that are small enough to keep all in registers. Returns where it got to."""
    values, divisors, lowest = task.values, task.divisors, splat(task.lowest)
    if task.divisor == BY_TABLE:
        for i in range(start, stop, WIDE):
            overlaps = _narrow_overlaps(lows, highs, i)
            total = _dot(overlaps, gather_quads(values, offsets, i))
            total = total / most(_dot(overlaps, gather_quads(divisors, offsets, i)), TINY)
            store(voxels, i, most(lowest, load(voxels, i) + total))
    elif task.divisor == BY_WIDTH:
        for i in range(start, stop, WIDE):
            total = _dot(_narrow_overlaps(lows, highs, i), gather_quads(values, offsets, i))
            total = total / most(magnitude(load(highs, i) - load(lows, i)), TINY)
            store(voxels, i, most(lowest, load(voxels, i) + total))
    else:
        for i in range(start, stop, WIDE):
            total = _dot(_narrow_overlaps(lows, highs, i), gather_quads(values, offsets, i))
            store(voxels, i, most(lowest, load(voxels, i) + total))
    return max(start, stop)


@inline
def _back_project(
    task: Task, voxels: Pointer, count: int, lows: Pointer, highs: Pointer, offsets: Pointer
) -> None:
    start, stop = _on_detector(lows, highs, count)
    for i in range(0, start, WIDE):
        store_before(voxels, i, count, most(task.lowest, load_before(voxels, i, count)))
    for i in range(stop, count, WIDE):
        store_before(voxels, i, count, most(task.lowest, load_before(voxels, i, count)))
    widest = splat(0)
    for i in range(start, stop, WIDE):
        store(offsets, i, load(lows, i))
        widest = most(load(highs, i) - load(lows, i), widest)
    if not any_above(widest, 3) and task.power == 1 and task.divisor != BY_COUNT:
        start = _back_project_narrow(task, voxels, start, min(stop, count & -WIDE), lows, highs, offsets)
    for i in range(start, stop, WIDE):
        column = floor(load(lows, i))
        high = load(highs, i) - column
        total, divisor = _gather(task, load(lows, i) - column, high, offsets, i)
        while any_above(high, 4):
            column, high = least(column + 4, task.columns), most(high - 4, 0)
            store(offsets, i, column)
            more, more_divisor = _gather(task, splat(0), high, offsets, i)
            total, divisor = total + more, divisor + more_divisor
        if task.divisor == BY_COUNT:
            total = total * one_if_above(divisor, 0)
        if task.divisor != UNDIVIDED:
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
    widest = splat(0)
    for i in range(start, stop, WIDE):
        store(offsets, i, fma(floor(load(lows, i)), pitch, copy))
        widest = most(load(highs, i) - load(lows, i), widest)
    if not any_above(widest, 3) and task.power == 1:
        for i in range(start, min(stop, count & -WIDE), WIDE):
            (a, b, c, d), value = _narrow_overlaps(lows, highs, i), load(voxels, i)
            scatter_quads(quads, offsets, i, (a * value, b * value, c * value, d * value))
            start += WIDE
    for i in range(start, stop, WIDE):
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
def _fold(quads: Pointer, copies: int, columns: int, sums: Pointer, rows: Pointer, offsets: Pointer) -> None:
    """Adds the quads up into columns, by way of four `rows`, and clears them."""
    for first in range(0, columns, _RUN):
        count, part = min(_RUN, columns - first), shifted(quads, 4 * copies * first)
        for i in range(0, count, WIDE):
            store(offsets, i, (lane_numbers() + i) * (4 * copies))
        for i in range(0, count, WIDE):
            a, b, c, d = gather_quads(part, offsets, i)
            for copy in range(1, copies):
                more = gather_quads(shifted(part, 4 * copy), offsets, i)
                a, b, c, d = a + more[0], b + more[1], c + more[2], d + more[3]
            store(rows, i, a)
            store(rows, _PITCH + i, b)
            store(rows, 2 * _PITCH + i, c)
            store(rows, 3 * _PITCH + i, d)
        for k in range(4):
            for i in range(0, count, WIDE):
                store(sums, first + k + i, load(sums, first + k + i) + load(rows, k * _PITCH + i))
    for slot in range(0, 4 * copies * (columns + 1), WIDE):
        store(quads, slot, splat(0))

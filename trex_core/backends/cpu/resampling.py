"""Between a column of voxels and a column of pixels, whose cells differ in size by a constant factor.

Output cell i takes what lies between start + i·scale and `width` further on in the source. Eight neighbours
read a few shifted windows of the source, so nothing is gathered.
"""

import math
from typing import NamedTuple

import numpy as np

from trex_core.backends.cpu.pointers import Pointer
from trex_core.backends.cpu.simd import (
    LANES,
    Vector,
    fma,
    lane_numbers,
    least,
    load,
    load_before,
    most,
    one_if_above,
    splat,
    store,
    store_before,
)
from trex_core.backends.cpu.threads import inline
from trex_core.backends.view_tables import TOUCH

MARGIN = 32
"""Zeros that a source has on each side."""
_ONE = 2**32  # positions are fixed point, so that they are as exact at the last row as at the first


class Walk(NamedTuple):
    position: int
    stride: int
    spread: Vector
    """Where each lane starts, from the window's element for that lane."""
    width: Vector
    windows: int
    length: int


@inline
def plan_walk(start: float, scale: float, width: float, length: int) -> Walk:
    drift = (LANES - 1) * (scale - 1)
    lead = min(drift, 0.0)
    aligned = drift == 0 and start == math.floor(start)
    windows = math.ceil(abs(drift) + width) + (0 if aligned else 1)
    spread = fma(lane_numbers(), scale - 1, -lead)
    return Walk(int((start + lead) * _ONE), int(LANES * scale * _ONE), spread, splat(width), windows, length)


@inline
def steps_on_source(walk: Walk, cells: int) -> tuple[int, int]:
    """Which vectors of an output of `cells` read any of the source. Others would read past its margins."""
    first, stop = 0, (cells + LANES - 1) >> 3
    while first < stop and ((walk.position + first * walk.stride) >> 32) + walk.windows + LANES <= 0:
        first += 1
    while first < stop and (walk.position + (stop - 1) * walk.stride) >> 32 >= walk.length:
        stop -= 1
    return first, stop


@inline
def resample_few(
    walk: Walk, step: int, windows: int, first: Pointer, second: Pointer
) -> tuple[Vector, Vector]:
    """Vector `step` of the output, from two sources. `windows` is a small constant, so the loop unrolls."""
    position = walk.position + step * walk.stride
    base = position >> 32
    low = fma(position & (_ONE - 1), 1 / _ONE, walk.spread)
    high = low + walk.width
    edge = least(most(low, 1), high) if windows > 1 else high
    a, b = (edge - low) * load(first, base), (edge - low) * load(second, base)
    for k in range(1, windows):
        following = least(most(low, k + 1), high) if k + 1 < windows else high
        a, b = (
            fma(following - edge, load(first, base + k), a),
            fma(following - edge, load(second, base + k), b),
        )
        edge = following
    return a, b


@inline
def resample_any(walk: Walk, step: int, power: int, first: Pointer, second: Pointer) -> tuple[Vector, Vector]:
    """`resample_few` for any number of windows, with each overlap raised to `power`."""
    position = walk.position + step * walk.stride
    base = position >> 32
    low = fma(position & (_ONE - 1), 1 / _ONE, walk.spread)
    high = low + walk.width
    a = b = splat(0)
    skipped = max(0, -LANES - base)
    cell = splat(np.float32(skipped))
    for k in range(skipped, min(walk.windows, walk.length - base)):
        overlap = most(least(high, cell + 1) - most(low, cell), 0)
        if power != 1:
            overlap = overlap * overlap if power == 2 else one_if_above(overlap, TOUCH)
        a, b = fma(overlap, load(first, base + k), a), fma(overlap, load(second, base + k), b)
        cell = cell + 1
    return a, b


@inline
def resample(
    walk: Walk, step: int, windows: int, power: int, first: Pointer, second: Pointer
) -> tuple[Vector, Vector]:
    """`windows` is a constant: `walk.windows` or more, or 0 for the general case."""
    if windows == 0:
        return resample_any(walk, step, power, first, second)
    return resample_few(walk, step, windows, first, second)


@inline
def rows_reached(start: float, stop: float, pitch: int) -> tuple[int, int]:
    """The whole vectors of rows that hold `start` to `stop`, with one row to spare for rounding."""
    first = int(min(max(start - 1, 0.0), pitch)) & -LANES
    return first, (int(min(max(stop + 2, 0.0), pitch)) + LANES - 1) & -LANES


@inline
def blend_columns(
    out: Pointer, first: int, stop: int, a: float, left: Pointer, b: float, right: Pointer, adds: bool
) -> None:
    """out = a·left + b·right, or out += that."""
    for row in range(first, stop, LANES):
        blend = fma(a, load(left, row), b * load(right, row))
        store(out, row, blend + load(out, row) if adds else blend)


@inline
def copy_in(voxels: Pointer, count: int, padded: Pointer) -> None:
    """To aligned scratch, where the loops need no check for the column's end."""
    whole = count & -LANES
    for i in range(0, whole, LANES):
        store(padded, i, load(voxels, i))
    if whole < count:
        store(padded, whole, load_before(voxels, whole, count))


@inline
def copy_out(padded: Pointer, count: int, lowest: np.float32, voxels: Pointer) -> None:
    """Clips both copies at `lowest`, and leaves zeros after the column in `padded`."""
    whole = count & -LANES
    for i in range(0, whole, LANES):
        value = most(lowest, load(padded, i))
        store(voxels, i, value)
        store(padded, i, value)
    if whole < count:
        value = most(lowest, load_before(padded, whole, count))
        store_before(voxels, whole, count, value)
        store(padded, whole, value)

"""The rest of a gradient step in 2D, done a row at a time between one view and the next."""

from typing import NamedTuple

import numpy as np

from trex_core.backends.cpu.pointers import Pointer, shifted, start_of
from trex_core.backends.cpu.simd import Vector, fma, magnitude, most, one_if_above, store, store_before
from trex_core.backends.cpu.threads import inline
from trex_core.backends.cpu.wide import WIDE, lane_numbers, load, load_before, splat
from trex_core.backends.neighbours import FAIR_A, FAIR_B


class Descent(NamedTuple):
    """See `Projector.descent_sweep`."""

    images: np.ndarray
    """[1 or 2, padded y, x]. A penalty reads the rows around, so its steps go from one to the other."""
    gain: np.ndarray
    lowest: np.float32
    beta: np.float32
    delta: np.float32
    factors: np.ndarray
    """[turn, 3], or empty without momentum, as the rest are."""
    x: np.ndarray
    origin: np.ndarray
    descents: np.ndarray


def padding_rows(nx: int) -> int:
    """Above and below each image, so that a vector of neighbours stays within the array."""
    return 3 + WIDE // nx


@inline
def image_at(descent: Descent, turn: int) -> Pointer:
    count, rows, nx = descent.images.shape
    padding = (rows - len(descent.gain)) // 2
    return shifted(start_of(descent.images), (turn % count * rows + padding) * nx)


@inline
def _slope(there: Vector, here: Vector, delta: np.float32) -> Vector:
    difference = there - here
    size = magnitude(difference)
    return difference * (fma(size, FAIR_A, delta) / fma(size, FAIR_B, delta))


@inline
def begin_step(descent: Descent, turn: int, iy: int, first: int, count: int, change: Pointer) -> None:
    """Minus the gradient of the Fair penalty."""
    (ny, nx), delta = descent.gain.shape, descent.delta
    if descent.beta == 0:
        for i in range(0, count, WIDE):
            store(change, i, splat(0))
        return
    row = shifted(image_at(descent, turn), iy * nx + first)
    up, down = splat(np.float32(iy > 0)), splat(np.float32(iy < ny - 1))
    for i in range(0, count, WIDE):
        x, here = lane_numbers() + (first + i), load(row, i)
        total = fma(up, _slope(load(row, i - nx), here, delta), down * _slope(load(row, i + nx), here, delta))
        for side in range(-1, 2, 2):
            at = i + side
            corners = fma(
                up, _slope(load(row, at - nx), here, delta), down * _slope(load(row, at + nx), here, delta)
            )
            is_inside = one_if_above(x, 0) if side < 0 else one_if_above(nx - 1, x)
            total = fma(is_inside, fma(corners, 0.5**0.5, _slope(load(row, at), here, delta)), total)
        store(change, i, total * descent.beta)


@inline
def take_step(descent: Descent, turn: int, at: int, count: int, change: Pointer) -> None:
    old, new = shifted(image_at(descent, turn), at), shifted(image_at(descent, turn + 1), at)
    gains, lowest = shifted(start_of(descent.gain), at), descent.lowest
    if not len(descent.factors):
        for i in range(0, count, WIDE):
            moved = fma(load_before(gains, i, count), load(change, i), load_before(old, i, count))
            store_before(new, i, count, most(lowest, moved))
        return
    shrink, weight, mix = descent.factors[turn, 0], descent.factors[turn, 1], descent.factors[turn, 2]
    origin, descents = shifted(start_of(descent.origin), at), shifted(start_of(descent.descents), at)
    for i in range(0, count, WIDE):
        gain, total = (
            load_before(gains, i, count) * shrink,
            fma(load(change, i), weight, load_before(descents, i, count)),
        )
        x = most(lowest, fma(gain, load(change, i), load(old, i)))
        store_before(descents, i, count, total)
        store_before(
            new, i, count, fma(most(lowest, fma(gain, total, load_before(origin, i, count))) - x, mix, x)
        )
        if turn == len(descent.factors) - 1:
            store_before(shifted(start_of(descent.x), at), i, count, x)

"""Where voxels land on the detector's columns, by the formulas of `model.py`.

Projection and back-projection both call this, so their rounding agrees and the pair is matched.
"""

from typing import NamedTuple

import numpy as np

from trex_core.projectors.cpu.pointers import Pointer
from trex_core.projectors.cpu.simd import LANES, fma, lane_numbers, least, most, store
from trex_core.projectors.cpu.threads import inline, subroutine


class View(NamedTuple):
    u0: np.float32
    ux: np.float32
    uy: np.float32
    w0: np.float32
    wx: np.float32
    wy: np.float32
    half_x: np.float32
    """From a voxel's centre to the edges of its footprint."""
    half_y: np.float32


@inline
def view_at(maps: Pointer, index: int) -> View:
    """`maps` is float32 [view, 8], in the order of `View`."""
    i = 8 * index
    return View(
        maps[i], maps[i + 1], maps[i + 2], maps[i + 3], maps[i + 4], maps[i + 5], maps[i + 6], maps[i + 7]
    )


@subroutine
def find_footprints(
    view: View, iy: int, start: int, stop: int, columns: int, lows: Pointer, highs: Pointer
) -> None:
    """The ends of the footprints of voxels `start` to `stop` of one image row, cut off at the detector's."""
    y1, y2 = np.float32(iy) - view.half_y, np.float32(iy) + view.half_y
    u1, w1 = fma(view.uy, y1, view.u0), fma(view.wy, y1, view.w0)
    u2, w2 = fma(view.uy, y2, view.u0), fma(view.wy, y2, view.w0)
    x = lane_numbers() + start
    for i in range(0, stop - start, LANES):
        x1, x2 = x - view.half_x, x + view.half_x
        first = fma(view.ux, x1, u1) / fma(view.wx, x1, w1)
        second = fma(view.ux, x2, u2) / fma(view.wx, x2, w2)
        low = least(most(least(first, second), 0), columns)
        store(lows, i, low)
        store(highs, i, least(most(most(first, second), low), columns))
        x = x + LANES

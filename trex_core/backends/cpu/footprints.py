"""Where voxels land on the detector's columns, by the formulas of `view_tables.py`.

Projection and back-projection both call this, so their rounding agrees and the pair is matched.
"""

from typing import NamedTuple

import numpy as np

from trex_core.backends.cpu.pointers import Pointer, shifted
from trex_core.backends.cpu.simd import LANES, fma, lane_numbers, least, most, store
from trex_core.backends.cpu.threads import inline, subroutine
from trex_core.backends.view_tables import ViewTables


class View(NamedTuple):
    u0: np.float32
    ux: np.float32
    uy: np.float32
    w0: np.float32
    wx: np.float32
    wy: np.float32
    half_x: np.float32
    """½ if the lines are image rows, else 0."""
    rises: np.float32
    """1 if u grows along a line, else 0."""


def view_table(tables: ViewTables, columns: int) -> np.ndarray:
    """Each view as a row of float32, in the order of `View`."""
    _, ux, uy, _, wx, wy = tables.maps.T
    slopes = np.where(tables.along_x, ux - columns / 2 * wx, uy - columns / 2 * wy)
    return np.ascontiguousarray(np.column_stack([tables.maps, tables.along_x / 2, slopes > 0]), np.float32)


@inline
def view_at(maps: Pointer, index: int) -> View:
    i = 8 * index
    return View(
        maps[i], maps[i + 1], maps[i + 2], maps[i + 3], maps[i + 4], maps[i + 5], maps[i + 6], maps[i + 7]
    )


@inline
def find_edges(view: View, y: np.float32, start: int, count: int, columns: int, edges: Pointer) -> None:
    """u, within the detector, at `count` edges along an image row, from that before voxel `start`."""
    u, w = fma(view.uy, y, view.u0), fma(view.wy, y, view.w0)
    x = lane_numbers() + start - view.half_x
    for i in range(0, count, LANES):
        store(edges, i, least(most(fma(view.ux, x, u) / fma(view.wx, x, w), 0), columns))
        x = x + LANES


@subroutine
def find_footprints(
    view: View, iy: int, is_top: bool, start: int, count: int, columns: int, memory: Pointer, pitch: int
) -> tuple[Pointer, Pointer]:
    """The low and high ends of the footprints of `count` voxels of an image row.

    Neighbours share an edge, so `memory`, two rows of `pitch`, must still hold the row above unless `is_top`.
    """
    if view.half_x > 0:
        before, after = memory, shifted(memory, 1)
        find_edges(view, np.float32(iy), start, count + 1, columns, memory)
    else:
        before, after = shifted(memory, (iy & 1) * pitch), shifted(memory, (~iy & 1) * pitch)
        if is_top:
            find_edges(view, np.float32(iy - 0.5), start, count, columns, before)
        find_edges(view, np.float32(iy + 0.5), start, count, columns, after)
    return (before, after) if view.rises > 0 else (after, before)

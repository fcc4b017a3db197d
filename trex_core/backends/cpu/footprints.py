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
    v0: np.float32
    z0: np.float32
    zz: np.float32
    first_slice: np.float32
    """Of the window of slices that holds all that the view sees."""


def view_table(tables: ViewTables, columns: int, first_slices: np.ndarray) -> np.ndarray:
    """Each view as a row of float32, in the order of `View`."""
    _, ux, uy, _, wx, wy = tables.maps.T
    slopes = np.where(tables.along_x, ux - columns / 2 * wx, uy - columns / 2 * wy)
    return np.ascontiguousarray(
        np.column_stack([tables.maps, tables.along_x / 2, slopes > 0, tables.heights, first_slices]),
        np.float32,
    )


def slice_windows(tables: ViewTables, shape: tuple[int, ...], rows: int) -> tuple[np.ndarray, int]:
    """Where each view's window starts, and their one length. On a helix a view sees few of the slices."""
    nz, ny, nx = shape
    w = tables.maps[:, 3:].astype(float) @ np.array([[1, x, y] for x in (0, nx) for y in (0, ny)]).T
    v0, z0, zz = tables.heights.T.astype(float)[..., None]
    slices = np.hstack([((row - v0) * w - z0) / zz for row in (0, rows)])
    first, stop = np.clip([np.floor(slices.min(axis=1)) - 2, np.ceil(slices.max(axis=1)) + 3], 0, nz)
    length = min(-(-int((stop - first).max() + 1) // LANES) * LANES, nz)
    return np.minimum(first, nz - length), length


@inline
def view_at(maps: Pointer, index: int) -> View:
    i = 12 * index
    return View(
        maps[i], maps[i + 1], maps[i + 2], maps[i + 3], maps[i + 4], maps[i + 5],
        maps[i + 6], maps[i + 7], maps[i + 8], maps[i + 9], maps[i + 10], maps[i + 11],
    )  # fmt: skip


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

"""The back-projection of FBP and FDK, which interpolates linearly at each voxel's centre."""

import math

import numpy as np

from trex_core.projectors.cpu.footprints import view_at
from trex_core.projectors.cpu.pointers import Pointer, as_offsets, shifted, start_of
from trex_core.projectors.cpu.resampling import MARGIN, Walk, blend_columns, plan_walk, resample, rows_reached
from trex_core.projectors.cpu.simd import (
    LANES,
    floor,
    fma,
    gather_quads,
    lane_numbers,
    least,
    load,
    load_before,
    most,
    store,
    store_before,
)
from trex_core.projectors.cpu.threads import exact_kernel, inline

TILE = 16
"""Image rows in one item of work."""
EXTRA_COLUMNS = 5
"""`filtered` has one column of zeros before the detector, and the rest after it."""
_VIEW_GROUP = 8  # views whose columns under one tile fit the cache together


@exact_kernel
def add_to_plane(start: int, stop: int, volume: np.ndarray, filtered: np.ndarray, maps: np.ndarray) -> None:
    (ny, nx), (views, width) = volume.shape, filtered.shape
    pitch = nx + LANES
    memory = np.empty(3 * pitch, np.float32)
    fractions = start_of(memory)
    gains, offsets = shifted(fractions, pitch), as_offsets(shifted(fractions, 2 * pitch))
    for tile in range(start, stop):
        for index in range(views):
            view, table = view_at(start_of(maps), index), shifted(start_of(filtered), index * width)
            for iy in range(tile * TILE, min((tile + 1) * TILE, ny)):
                u, w, x = fma(view.uy, iy, view.u0), fma(view.wy, iy, view.w0), lane_numbers()
                for ix in range(0, nx, LANES):
                    magnification = 1 / fma(view.wx, x, w)
                    position = fma(fma(view.ux, x, u), magnification, 0.5)
                    position = least(most(position, 0), width - EXTRA_COLUMNS + 1)
                    store(offsets, ix, position)
                    store(fractions, ix, position - floor(position))
                    store(gains, ix, magnification * magnification)
                    x = x + LANES
                voxels = shifted(start_of(volume), iy * nx)
                for ix in range(0, nx, LANES):
                    left, right, _, _ = gather_quads(table, offsets, ix)
                    value = fma(load(fractions, ix), right - left, left)
                    store_before(voxels, ix, nx, fma(value, load(gains, ix), load_before(voxels, ix, nx)))
    memory[0] = 0  # keeps the scratch alive to here


@exact_kernel
def add_to_stack(
    start: int, stop: int, volume: np.ndarray, filtered: np.ndarray, maps: np.ndarray, heights: np.ndarray
) -> None:
    """`filtered` is [view, column, row], with zero rows up to a whole vector."""
    (ny, nx, nz), (views, width, pitch) = volume.shape, filtered.shape
    memory = np.zeros(pitch + 2 * MARGIN, np.float32)
    blend = shifted(start_of(memory), MARGIN)
    for tile in range(start, stop):
        for first in range(0, nx, TILE):
            for group in range(0, views, _VIEW_GROUP):
                for iy in range(tile * TILE, min((tile + 1) * TILE, ny)):
                    for ix in range(first, min(first + TILE, nx)):
                        voxels = shifted(start_of(volume), (iy * nx + ix) * nz)
                        for index in range(group, min(group + _VIEW_GROUP, views)):
                            view, x, y = view_at(start_of(maps), index), np.float64(ix), np.float64(iy)
                            magnification = 1 / (view.w0 + view.wx * x + view.wy * y)
                            position = (view.u0 + view.ux * x + view.uy * y) * magnification + 0.5
                            if not 0 < position < width - EXTRA_COLUMNS + 1:
                                continue
                            column, gain = math.floor(position), magnification * magnification
                            share = gain * (position - column)
                            left = shifted(start_of(filtered), (index * width + column) * pitch)
                            top, scale = (
                                heights[0] + heights[1] * magnification - 0.5,
                                heights[2] * magnification,
                            )
                            low, high = rows_reached(top, top + scale * nz, pitch)
                            blend_columns(
                                blend, low, high, gain - share, left, share, shifted(left, pitch), False
                            )
                            _add_resampled(voxels, nz, plan_walk(top, scale, 1.0, pitch), blend)
    memory[0] = 0  # keeps the scratch alive to here


@inline
def _add_resampled(voxels: Pointer, nz: int, walk: Walk, source: Pointer) -> None:
    if walk.windows > 4:
        _add(voxels, nz, walk, np.intp(0), source)
    elif walk.windows == 4:
        _add(voxels, nz, walk, np.intp(4), source)
    elif walk.windows > 1:
        _add(voxels, nz, walk, np.intp(3), source)
    else:
        _add(voxels, nz, walk, np.intp(1), source)


@inline
def _add(voxels: Pointer, nz: int, walk: Walk, windows: int, source: Pointer) -> None:
    for step in range((nz + LANES - 1) >> 3):
        value = resample(walk, step, windows, np.intp(1), source, source)[0]
        store_before(voxels, step * LANES, nz, load_before(voxels, step * LANES, nz) + value)

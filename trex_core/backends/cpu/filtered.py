"""The back-projection of FBP and FDK, which interpolates linearly at each voxel's centre."""

import numpy as np

from trex_core.backends.cpu.footprints import View, view_at
from trex_core.backends.cpu.pointers import Pointer, as_offsets, shifted, start_of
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
from trex_core.backends.cpu.simd import (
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
from trex_core.backends.cpu.threads import exact_kernel, inline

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
    start: int,
    stop: int,
    volume: np.ndarray,
    filtered: np.ndarray,
    maps: np.ndarray,
    first_slice: int,
    nz: int,
    aligned: bool,
) -> None:
    """`filtered` is [view, column, row], with zero rows up to a whole vector. It sees only `nz` slices."""
    (ny, nx, depth), (views, width, pitch) = volume.shape, filtered.shape
    memory = np.zeros(pitch + nz + 4 * MARGIN, np.float32)
    blend = shifted(start_of(memory), MARGIN + (-memory.ctypes.data >> 2 & 15))
    padded = shifted(blend, pitch + MARGIN)
    for tile in range(start, stop):
        for first in range(0, nx, TILE):
            for group in range(0, views, _VIEW_GROUP):
                for iy in range(tile * TILE, min((tile + 1) * TILE, ny)):
                    for ix in range(first, min(first + TILE, nx)):
                        voxels = shifted(start_of(volume), (iy * nx + ix) * depth + first_slice)
                        copy_in(voxels, nz, padded)
                        for index in range(group, min(group + _VIEW_GROUP, views)):
                            view, table = (
                                view_at(start_of(maps), index),
                                shifted(start_of(filtered), index * width * pitch),
                            )
                            _add_view(
                                padded,
                                ix,
                                iy,
                                nz,
                                view,
                                first_slice,
                                aligned,
                                table,
                                width,
                                pitch,
                                blend,
                            )
                        copy_out(padded, nz, np.float32(-np.inf), voxels)
    memory[0] = 0  # keeps the scratch alive to here


@inline
def _add_view(
    voxels: Pointer,
    x: int,
    y: int,
    nz: int,
    view: View,
    first_slice: int,
    aligned: bool,
    table: Pointer,
    width: int,
    pitch: int,
    blend: Pointer,
) -> None:
    magnification = 1 / (view.w0 + view.wx * np.float64(x) + view.wy * np.float64(y))
    position = (view.u0 + view.ux * np.float64(x) + view.uy * np.float64(y)) * magnification + 0.5
    if not 0 < position < width - EXTRA_COLUMNS + 1:
        return
    column, gain = int(position), magnification * magnification
    left, share = shifted(table, column * pitch), gain * (position - column)
    if aligned:
        blend_columns(voxels, np.intp(0), pitch, 1 - share, left, share, shifted(left, pitch), True)
        return
    top, scale = (
        view.v0 + (view.z0 + np.float64(first_slice) * view.zz) * magnification - 0.5,
        view.zz * magnification,
    )
    first, stop = rows_reached(top, top + scale * nz, pitch)
    blend_columns(blend, first, stop, gain - share, left, share, shifted(left, pitch), False)
    walk = plan_walk(top, scale, 1.0, pitch)
    if walk.windows > 4:
        _add(voxels, nz, walk, np.intp(0), blend)
    elif walk.windows == 4:
        _add(voxels, nz, walk, np.intp(4), blend)
    elif walk.windows > 1:
        _add(voxels, nz, walk, np.intp(3), blend)
    else:
        _add(voxels, nz, walk, np.intp(1), blend)


@inline
def _add(voxels: Pointer, nz: int, walk: Walk, windows: int, source: Pointer) -> None:
    first, stop = steps_on_source(walk, nz)
    for step in range(first, stop):
        value = resample(walk, step, windows, np.intp(1), source, source)[0]
        store(voxels, step * LANES, load(voxels, step * LANES) + value)

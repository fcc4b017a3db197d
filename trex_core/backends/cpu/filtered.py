"""The back-projection of FDK and of parallel stacks, which interpolates linearly at each voxel's centre."""

from typing import NamedTuple

import numpy as np

from trex_core.backends.cpu.footprints import View, view_at
from trex_core.backends.cpu.pointers import Pointer, as_offsets, prefetch, shifted, start_of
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
    Vector,
    floor,
    fma,
    lane_numbers,
    least,
    load,
    most,
    one_if_above,
    store,
)
from trex_core.backends.cpu.threads import exact_kernel, inline

TILE = 16
"""Image rows in one item of work."""
EXTRA_COLUMNS = 5
"""`filtered` has one column of zeros before the detector, and the rest after it."""
_VIEW_GROUP = 8  # views whose columns under one tile fit the cache together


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
    steps = (nz // LANES + 2 * LANES) & -LANES
    slot = pitch + 2 * MARGIN + 2 * steps
    memory = np.zeros(4 * TILE * _VIEW_GROUP + 2 * slot + nz + 2 * MARGIN, np.float32)
    places = shifted(start_of(memory), -memory.ctypes.data >> 2 & 15)
    one = shifted(places, 4 * TILE * _VIEW_GROUP)
    other, padded = shifted(one, slot), shifted(one, 2 * slot)
    for tile in range(start, stop):
        for first in range(0, nx, TILE):
            for group in range(0, views, _VIEW_GROUP):
                count, tables = (
                    min(_VIEW_GROUP, views - group),
                    shifted(start_of(filtered), group * width * pitch),
                )
                for iy in range(tile * TILE, min((tile + 1) * TILE, ny)):
                    for index in range(count):
                        view = view_at(start_of(maps), group + index)
                        _place(view, first, iy, first_slice, width, shifted(places, 4 * TILE * index))
                    for ix in range(first, min(first + TILE, nx)):
                        voxels = shifted(start_of(volume), (iy * nx + ix) * depth + first_slice)
                        prefetch(shifted(voxels, depth), nz)
                        copy_in(voxels, nz, padded)
                        index = 0
                        while index < count:
                            a, b = (
                                _read(places, index, ix - first),
                                _read(places, min(index + 1, count - 1), ix - first),
                            )
                            table = shifted(tables, index * width * pitch)
                            if not aligned and index + 1 < count and _is_level(a) and _is_level(b):
                                _blend(a, table, pitch, nz, shifted(one, MARGIN))
                                _blend(b, shifted(table, width * pitch), pitch, nz, shifted(other, MARGIN))
                                _add_two(padded, nz, a, one, b, other, pitch, steps)
                                index += 2
                                continue
                            if a.gain > 0:
                                _add_one(padded, nz, a, aligned, table, pitch, shifted(one, MARGIN))
                            index += 1
                        copy_out(padded, nz, np.float32(-np.inf), voxels)
    memory[0] = 0  # keeps the scratch alive to here


class _Place(NamedTuple):
    """Of a column of voxels on the detector. Pixel centres are at whole numbers."""

    column: np.float32
    gain: np.float32
    """0 off the detector."""
    top: np.float32
    scale: np.float32
    """Rows a voxel."""


@inline
def _place(view: View, first: int, iy: int, first_slice: int, width: int, out: Pointer) -> None:
    u, w, end = fma(view.uy, iy, view.u0), fma(view.wy, iy, view.w0), width - EXTRA_COLUMNS + 1
    for i in range(0, TILE, LANES):
        x = lane_numbers() + (first + i)
        magnification = 1 / fma(view.wx, x, w)
        position = fma(fma(view.ux, x, u), magnification, 0.5)
        is_on = one_if_above(position, 0) * one_if_above(end, position)
        store(out, i, least(most(position, 0), end))
        store(out, TILE + i, magnification * magnification * is_on)
        store(
            out, 2 * TILE + i, fma(view.z0 + np.float64(first_slice) * view.zz, magnification, view.v0 - 0.5)
        )
        store(out, 3 * TILE + i, view.zz * magnification)


@inline
def _read(places: Pointer, index: int, i: int) -> _Place:
    at = 4 * TILE * index + i
    return _Place(places[at], places[at + TILE], places[at + 2 * TILE], places[at + 3 * TILE])


@inline
def _is_level(place: _Place) -> bool:
    """Whether the voxels of a vector stay within a row of eight neighbouring rows."""
    return bool(abs(place.scale - np.float32(1)) < np.float32(0.9999 / (LANES - 1)))


@inline
def _blend(place: _Place, table: Pointer, pitch: int, nz: int, out: Pointer) -> None:
    column = int(place.column)
    left, share = shifted(table, column * pitch), place.gain * (place.column - np.float32(column))
    first, stop = rows_reached(place.top, place.top + place.scale * nz, pitch)
    blend_columns(out, first, stop, place.gain - share, left, share, shifted(left, pitch), False)


@inline
def _plan(place: _Place, nz: int, pitch: int, starts: Pointer, offsets: Pointer) -> Vector:
    """The eight rows nearest to each vector of voxels, and how far off. Returns the lanes' own part."""
    drift = place.scale - np.float32(1)
    for step in range(0, (nz + LANES - 1) >> 3, LANES):
        z = (lane_numbers() + step) * LANES
        middle = fma(z + (LANES - 1) / 2, drift, place.top)
        nearest = floor(middle + 0.5)
        store(offsets, step, middle - nearest)
        store(starts, step, least(most(nearest + z, -2 * LANES), pitch + LANES) + MARGIN)
    return (lane_numbers() - (LANES - 1) / 2) * drift


@inline
def _between(rows: Pointer, start: int, offset: Vector) -> Vector:
    here = load(rows, start)
    below, above = load(rows, start + 1) - here, here - load(rows, start - 1)
    return fma(most(offset, 0), below, fma(least(offset, 0), above, here))


@inline
def _add_two(
    voxels: Pointer, nz: int, a: _Place, one: Pointer, b: _Place, other: Pointer, pitch: int, steps: int
) -> None:
    a_offsets, b_offsets = shifted(one, pitch + 2 * MARGIN), shifted(other, pitch + 2 * MARGIN)
    a_starts, b_starts = as_offsets(shifted(a_offsets, steps)), as_offsets(shifted(b_offsets, steps))
    a_lanes, b_lanes = _plan(a, nz, pitch, a_starts, a_offsets), _plan(b, nz, pitch, b_starts, b_offsets)
    for step in range((nz + LANES - 1) >> 3):
        first = _between(one, np.intp(a_starts[step]), a_lanes + a_offsets[step])
        second = _between(other, np.intp(b_starts[step]), b_lanes + b_offsets[step])
        store(voxels, step * LANES, load(voxels, step * LANES) + first + second)


@inline
def _add_one(
    voxels: Pointer, nz: int, place: _Place, aligned: bool, table: Pointer, pitch: int, blend: Pointer
) -> None:
    if aligned:
        column = int(place.column)
        left, share = shifted(table, column * pitch), place.column - np.float32(column)
        blend_columns(voxels, np.intp(0), pitch, 1 - share, left, share, shifted(left, pitch), True)
        return
    _blend(place, table, pitch, nz, blend)
    walk = plan_walk(np.float64(place.top), np.float64(place.scale), 1.0, pitch)
    if walk.windows > 4:
        _add(voxels, nz, walk, np.intp(0), blend)
    else:
        _add(voxels, nz, walk, np.intp(4), blend)


@inline
def _add(voxels: Pointer, nz: int, walk: Walk, windows: int, source: Pointer) -> None:
    first, stop = steps_on_source(walk, nz)
    for step in range(first, stop):
        value = resample(walk, step, windows, np.intp(1), source, source)[0]
        store(voxels, step * LANES, load(voxels, step * LANES) + value)

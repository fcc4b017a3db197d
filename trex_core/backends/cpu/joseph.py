"""Joseph's pair on the CPU, a plane at a time, with eight rows of the detector in the vector lanes.

A plane is copied into scratch whose layout puts the four voxels around any point into one load, with zeros
around it, so that no ray needs a test. Its transpose adds to a slot for each cell, and then folds them.
"""

import math
from typing import Any

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.cpu.arrays import checked_flat
from trex_core.backends.cpu.pointers import Pointer, as_offsets, shifted, start_of
from trex_core.backends.cpu.simd import (
    LANES,
    Vector,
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
    store,
    store_before,
)
from trex_core.backends.cpu.tasks import TINY
from trex_core.backends.cpu.threads import exact_kernel, inline, run_parallel
from trex_core.backends.joseph import MATRIX, JosephProjector
from trex_core.backends.projector import Array, Views
from trex_core.backends.view_tables import TOUCH, index_matrices
from trex_core.geometry import Geometry

_MOST_BANDS = 16
_VOXELS_A_THREAD = 2**15
_UNUSED = np.empty(0, np.float32)


class CpuJosephProjector(JosephProjector):
    def __init__(self, backend: Backend, geometry: Geometry) -> None:
        super().__init__(backend, geometry)
        self._pitch = -(-self.view_shape[1] // LANES) * LANES

    def _sum_rays(self, volume: Array, view: int, power: int) -> Array:
        voxels, grid = checked_flat(volume, self.volume_shape), self._grids[view]
        # The bands are fixed and added in order, so the result does not depend on the number of threads.
        bands = int(np.clip(voxels.size // _VOXELS_A_THREAD // 8, min(2, grid[0]), min(_MOST_BANDS, grid[0])))
        sums = np.zeros((bands, self.view_shape[0], self._pitch), np.float32)
        grain = 1 if voxels.size > _VOXELS_A_THREAD else bands
        run_parallel(
            _project, bands, voxels, self._floats[view], grid, self.view_shape[1], power, sums, grain=grain
        )
        return sums.sum(axis=0)[:, : self.view_shape[1]]

    def _spread(
        self, volume: Array, view: int, values: Array, divisors: Array, power: int, nonnegative: bool
    ) -> None:
        voxels, grid = checked_flat(volume, self.volume_shape, written=True), self._grids[view]
        tables = np.zeros((1 + (divisors is not None), self.view_shape[0], self._pitch), np.float32)
        tables[..., : self.view_shape[1]] = [values] if divisors is None else [values, divisors]
        lowest, grain = (
            np.float32(0 if nonnegative else -np.inf),
            max(_VOXELS_A_THREAD // (grid[1] * grid[2]), 1),
        )
        run_parallel(
            _back_project,
            grid[0],
            voxels,
            self._floats[view],
            grid,
            self.view_shape[1],
            power,
            tables,
            lowest,
            grain=grain,
        )

    def art_sweep(
        self,
        volume: Array,
        data: Array,
        order: Views,
        step: Array,
        *,
        root: Array = None,
        slack: Array = None,
        nonnegative: bool = True,
    ) -> Array:
        voxels, squares = checked_flat(volume, self.volume_shape, written=True), 0.0
        for view in self._indices(order):
            rays = (
                _UNUSED if a is None else checked_flat(a[view], self.view_shape)
                for a in (data, step, root, slack)
            )
            tables = self._floats[view], self._grids[view], self._lengths(view)
            squares += _correct_rays(voxels, *tables, *rays, np.float32(0 if nonnegative else -np.inf))
        return np.float64(squares)

    def add_filtered(self, volume: Array, filtered: Array, views: Views) -> None:
        voxels = checked_flat(volume, self.volume_shape, written=True).reshape(self.volume_shape)
        matrices = index_matrices(self.geometry.with_views(self._indices(views))).astype(np.float32)
        padded = np.pad(filtered, [(0, 0), (1, 2), (1, 4)])
        run_parallel(_add_filtered, len(voxels), voxels, padded, matrices.reshape(-1, 12), turns=8)


@inline
def _shadow(floats: Any, grid: Any, plane: int, columns: int, rows: int) -> tuple[int, int, int, int]:
    """The columns, and the whole vectors of rows, that can meet a plane."""
    low_u = low_v = math.inf
    high_u = high_v = -math.inf
    m = shifted(start_of(floats), MATRIX)
    for a in (-1, grid[1]):
        for b in (-1, grid[2]):
            w = m[8] * plane + m[9] * a + m[10] * b + m[11]
            if w <= 1e-6:
                return 0, columns, 0, rows
            u, v = (
                (m[0] * plane + m[1] * a + m[2] * b + m[3]) / w,
                (m[4] * plane + m[5] * a + m[6] * b + m[7]) / w,
            )
            low_u, high_u, low_v, high_v = min(low_u, u), max(high_u, u), min(low_v, v), max(high_v, v)
    return (
        int(min(max(low_u - 1, 0), columns)),
        int(min(max(high_u + 1, 0), columns)),
        int(min(max(low_v - 1, 0), rows)) & -LANES,
        int(min(max(high_v + 1, 0), rows)),
    )


@inline
def _find_cells(
    f: Any,
    grid: Any,
    plane: int,
    c: float,
    rows: int,
    first: int,
    stop: int,
    size: int,
    out: Pointer,
    pitch: int,
) -> None:
    """For the rays of one column: `size` times the cell that each crosses, and how far in along a and b."""
    t = plane - (grid[0] - 1) / 2
    k0, a0, b0 = (
        f[12] + c * f[13],
        f[0] + c * f[1] + t * (f[3] + c * f[4]),
        f[6] + c * f[7] + t * (f[9] + c * f[10]),
    )
    a_step, b_step, offsets = f[2] + t * f[5], f[8] + t * f[11], as_offsets(out)
    r = lane_numbers() + (first - (rows - 1) / 2)
    for row in range(first, stop, LANES):
        inverse = 1 / fma(r, f[14], k0)
        a = least(most(fma(fma(r, a_step, a0), inverse, 1), 0), grid[1] + 1)
        b = least(most(fma(fma(r, b_step, b0), inverse, 1), 0), grid[2] + 1)
        store(offsets, row, fma(floor(a), grid[2] + 3, floor(b)) * size)
        store(out, pitch + row, a - floor(a))
        store(out, 2 * pitch + row, b - floor(b))
        r = r + LANES


@inline
def _weights(a: Vector, b: Vector, power: int) -> tuple[Vector, Vector, Vector, Vector]:
    before_a, before_b = 1 - a, 1 - b
    if power == 2:
        a, b, before_a, before_b = a * a, b * b, before_a * before_a, before_b * before_b
    elif power == 0:
        a, b = one_if_above(a, TOUCH), one_if_above(b, TOUCH)
        before_a, before_b = one_if_above(before_a, TOUCH), one_if_above(before_b, TOUCH)
    return before_a * before_b, a * before_b, before_a * b, a * b


@exact_kernel
def _project(
    start: int, stop: int, voxels: Any, floats: Any, grid: Any, rows: int, power: int, sums: Any
) -> None:
    (bands, columns, pitch), (planes, na, nb, plane_stride, a_stride, b_stride) = sums.shape, grid[:6]
    width = 2 * (nb + 3)
    memory = np.zeros((na + 2) * width + 3 * pitch, np.float32)
    cells = start_of(memory)
    crossings = shifted(cells, (na + 2) * width)
    for band in range(start, stop):
        for plane in range(planes * band // bands, planes * (band + 1) // bands):
            left, right, top, bottom = _shadow(floats, grid, plane, columns, rows)
            if left == right or top >= bottom:
                continue
            # Cell (a + 1, b + 1) holds voxels (a, b) and (a + 1, b).
            for a in range(na):
                line = shifted(start_of(voxels), plane * plane_stride + a * a_stride)
                own, before = shifted(cells, (a + 1) * width + 2), shifted(cells, a * width + 3)
                for b in range(nb):
                    own[2 * b] = before[2 * b] = line[b * b_stride]
            for column in range(left, right):
                _find_cells(
                    floats, grid, plane, column - (columns - 1) / 2, rows, top, bottom, 2, crossings, pitch
                )
                out = shifted(start_of(sums), (band * columns + column) * pitch)
                for row in range(top, bottom, LANES):
                    v = gather_quads(cells, as_offsets(crossings), row)
                    w = _weights(load(crossings, pitch + row), load(crossings, 2 * pitch + row), power)
                    store(
                        out,
                        row,
                        fma(v[0], w[0], fma(v[1], w[1], fma(v[2], w[2], fma(v[3], w[3], load(out, row))))),
                    )
    memory[0] = 0  # keeps the scratch alive to here


@inline
def _folded(slot: Pointer, size: int, width: int) -> np.float32:
    return slot[0] + slot[1 - width] + slot[2 - size] + slot[3 - size - width]


@exact_kernel
def _back_project(
    start: int,
    stop: int,
    voxels: Any,
    floats: Any,
    grid: Any,
    rows: int,
    power: int,
    tables: Any,
    lowest: Any,
) -> None:
    """`tables` holds the rays' values, and perhaps their divisors."""
    (count, columns, pitch), (_, na, nb, plane_stride, a_stride, b_stride) = tables.shape, grid[:6]
    size = 4 * count
    width = size * (nb + 3)
    slots, memory = np.empty((na + 2) * width, np.float32), np.empty(3 * pitch, np.float32)
    crossings = start_of(memory)
    for plane in range(start, stop):
        slots[:] = 0
        left, right, top, bottom = _shadow(floats, grid, plane, columns, rows)
        for column in range(left, right):
            _find_cells(
                floats, grid, plane, column - (columns - 1) / 2, rows, top, bottom, size, crossings, pitch
            )
            for row in range(top, bottom, LANES):
                w = _weights(load(crossings, pitch + row), load(crossings, 2 * pitch + row), power)
                for table in range(count):
                    value = load(start_of(tables), (table * columns + column) * pitch + row)
                    parts = w[0] * value, w[1] * value, w[2] * value, w[3] * value
                    scatter_quads(shifted(start_of(slots), 4 * table), as_offsets(crossings), row, parts)
        for a in range(na):
            line = shifted(start_of(voxels), plane * plane_stride + a * a_stride)
            for b in range(nb):
                slot = shifted(start_of(slots), (a + 1) * width + (b + 1) * size)
                change = _folded(slot, size, width)
                if count == 2:
                    change /= max(_folded(shifted(slot, 4), size, width), np.float32(TINY))
                value = line[b * b_stride] + change
                line[b * b_stride] = lowest if value < lowest else value
    memory[0] = 0  # keeps the scratch alive to here


@exact_kernel
def _correct_rays(
    voxels: Any, f: Any, grid: Any, lengths: Any, data: Any, step: Any, root: Any, slack: Any, lowest: Any
) -> float:
    columns, rows = lengths.shape
    met, weights, squares = np.empty(4 * grid[0], np.int64), np.empty(4 * grid[0], np.float32), 0.0
    for ray in range(columns * rows):
        c, r, length = (
            ray // rows - (columns - 1) / 2,
            ray % rows - (rows - 1) / 2,
            lengths[ray // rows, ray % rows],
        )
        count, total, inverse = 0, 0.0, 1 / (f[12] + c * f[13] + r * f[14])
        for plane in range(grid[0]):
            t = plane - (grid[0] - 1) / 2
            a = (f[0] + c * f[1] + r * f[2] + t * (f[3] + c * f[4] + r * f[5])) * inverse
            b = (f[6] + c * f[7] + r * f[8] + t * (f[9] + c * f[10] + r * f[11])) * inverse
            for i in range(max(math.floor(a), 0), min(math.floor(a) + 2, grid[1])):
                for j in range(max(math.floor(b), 0), min(math.floor(b) + 2, grid[2])):
                    met[count] = plane * grid[3] + i * grid[4] + j * grid[5]
                    weights[count] = length * (1 - abs(a - i)) * (1 - abs(b - j))
                    total += weights[count] * voxels[met[count]]
                    count += 1
        residual, trust = data[ray] - total, root[ray] if len(root) else 1.0
        squares += residual * residual
        correction = step[ray] * (trust * residual - (slack[ray] if len(slack) else 0.0))
        if len(slack):
            slack[ray] += correction
        for k in range(count):
            value = voxels[met[k]] + weights[k] * trust * correction
            voxels[met[k]] = lowest if value < lowest else value
    return squares


@exact_kernel
def _add_filtered(start: int, stop: int, volume: Any, padded: Any, matrices: Any) -> None:
    """`padded` has a pixel of zeros before the detector's columns and rows, and more after them."""
    (_, nx, nz), (views, width, pitch) = volume.shape, padded.shape
    memory = np.empty(4 * (nz + LANES), np.float32)
    offsets, n = as_offsets(start_of(memory)), nz + LANES
    for iy in range(start, stop):
        for view in range(views):
            m, table = shifted(start_of(matrices), 12 * view), shifted(start_of(padded), view * width * pitch)
            for ix in range(nx):
                u0, v0 = m[0] * ix + m[1] * iy + m[3], m[4] * ix + m[5] * iy + m[7]
                w0, z, scratch = m[8] * ix + m[9] * iy + m[11], lane_numbers(), start_of(memory)
                for iz in range(0, nz, LANES):
                    inverse = 1 / fma(z, m[10], w0)
                    u = least(most(fma(fma(z, m[2], u0), inverse, 0.5), 0), width - 2)
                    v = least(most(fma(fma(z, m[6], v0), inverse, 0.5), 0), pitch - 4)
                    store(offsets, iz, fma(floor(u), pitch, floor(v)))
                    store(scratch, n + iz, u - floor(u))
                    store(scratch, 2 * n + iz, v - floor(v))
                    store(scratch, 3 * n + iz, inverse * inverse)
                    z = z + LANES
                voxels = shifted(start_of(volume), (iy * nx + ix) * nz)
                for iz in range(0, nz, LANES):
                    left, right = (
                        gather_quads(table, offsets, iz),
                        gather_quads(shifted(table, pitch), offsets, iz),
                    )
                    w = _weights(load(scratch, n + iz), load(scratch, 2 * n + iz), 1)
                    value = fma(left[0], w[0], fma(right[0], w[1], fma(left[1], w[2], right[1] * w[3])))
                    store_before(
                        voxels, iz, nz, fma(value, load(scratch, 3 * n + iz), load_before(voxels, iz, nz))
                    )
    memory[0] = 0  # keeps the scratch alive to here

"""The `Projector` on the CPU: checks the arrays, since the kernels do not, and hands them over."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from trex_core.backends.cpu import filtered as filtered_kernels
from trex_core.backends.cpu import plane, stack
from trex_core.backends.cpu.arrays import checked_flat
from trex_core.backends.cpu.art import art_sweep
from trex_core.backends.cpu.descent import Descent, padding_rows
from trex_core.backends.cpu.filtered_plane import add_to_plane
from trex_core.backends.cpu.footprints import slice_windows, view_table
from trex_core.backends.cpu.simd import LANES
from trex_core.backends.cpu.sweep import (
    BACKWARD,
    COUNTER_GAP,
    FORWARD,
    SART,
    Job,
    Scanner,
    Workspace,
    sweep,
)
from trex_core.backends.cpu.tasks import BY_COUNT, BY_TABLE, BY_WIDTH, TINY, UNDIVIDED
from trex_core.backends.cpu.threads import run_parallel, run_team
from trex_core.backends.projector import Array, Momentum, Projector, Views
from trex_core.backends.threads import thread_count
from trex_core.backends.view_tables import rows_are_slices, view_tables
from trex_core.geometry import Geometry

_UNUSED = np.empty(0, np.float32)
_NO_FLOOR = np.float32(-np.inf)
_MOST_BANDS = 32
# Rays under one voxel whose lengths differ by less are weighted alike, which saves SART a table.
_EVEN_LENGTHS = 5e-3
_VOXEL_VIEWS_A_CALL = 2**31
_VOXEL_VIEWS_A_THREAD = 50_000  # less work than this is done before another thread wakes


class CpuProjector(Projector):
    def __init__(self, geometry: Geometry) -> None:
        super().__init__(geometry)
        tables = view_tables(geometry)
        pitch = _whole_vectors(geometry.rows) if geometry.rows else 1
        starts, window = np.zeros(geometry.view_count), self.volume_shape[2] if geometry.is_3d else 1
        if geometry.rows and not geometry.is_round:
            starts, window = slice_windows(tables, geometry.shape, geometry.rows)
        maps = view_table(tables, geometry.columns, starts)
        self._scanner = Scanner(
            maps,
            window,
            tables.path,
            tables.slant,
            geometry.is_3d,
            rows_are_slices(geometry),
            pitch,
        )
        self.has_descent_sweep = not geometry.is_3d
        spread = np.abs(np.diff(np.log(tables.path[:: 1 + geometry.view_count // 64]))).max(initial=0) * max(
            geometry.voxel_mm / geometry.pixel_at_origin_mm, 1
        )
        self._is_even = not geometry.is_3d and spread < _EVEN_LENGTHS

    def forward(
        self, volume: Array, views: Views | None = None, out: Array = None, power: Literal[1, 2] = 1
    ) -> Array:
        indices = self._indices(views)
        shape = (len(indices), *self.view_shape)
        out = np.empty(shape, np.float32) if out is None else out
        data = checked_flat(out, shape, written=True)
        self._run(
            Job(
                FORWARD,
                power,
                UNDIVIDED,
                _NO_FLOOR,
                indices,
                self._grid(volume),
                data,
                _UNUSED,
                _UNUSED,
                _UNUSED,
            )
        )
        return out

    def backward(
        self, data: Array, views: Views | None = None, out: Array = None, power: Literal[0, 1] = 1
    ) -> Array:
        indices = self._indices(views)
        data = checked_flat(data, (len(indices), *self.view_shape))
        out = np.empty(self.volume_shape, np.float32) if out is None else out
        grid = self._grid(out, written=True)
        grid.fill(0)
        self._run(Job(BACKWARD, power, UNDIVIDED, _NO_FLOOR, indices, grid, data, _UNUSED, _UNUSED, _UNUSED))
        return out

    def sart_sweep(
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
        job = self._correction(volume, data, order, step, root, slack, nonnegative)
        job = job._replace(divisor=BY_WIDTH) if self._is_even and root is None else job
        if not nonnegative or self._scanner.window == job.volume.shape[2] or not len(job.views):
            return self._run(job)
        # The kernel clips only a view's own window.
        squares = self._run(job._replace(views=job.views[:1]))
        np.maximum(volume, 0, out=volume)
        return squares + self._run(job._replace(views=job.views[1:]))

    def descent_sweep(
        self,
        volume: Array,
        data: Array,
        order: Views,
        step: Array,
        gain: Array,
        *,
        root: Array = None,
        slack: Array = None,
        nonnegative: bool = True,
        fair: tuple[float, float] = (0, 1),
        momentum: Momentum | None = None,
    ) -> Array:
        job = self._correction(volume, data, order, step, root, slack, nonnegative)
        if gain is None:
            return self._run(job._replace(divisor=BY_COUNT))
        (ny, nx), padding = self.volume_shape, padding_rows(self.volume_shape[1])
        images = np.zeros((2, ny + 2 * padding, nx), np.float32) if fair[0] or momentum else volume[None]
        inside = slice(padding, -padding) if fair[0] or momentum else slice(None)
        none = np.empty((0, 3), np.float32)
        factors, *others = momentum or (none,) * 4
        for array in [gain, *(others if momentum else ())]:
            checked_flat(array, self.volume_shape, written=True)
        numbers = job.lowest, np.float32(fair[0]), np.float32(max(fair[1], TINY))
        squares, done = np.float64(0), 0
        for piece in self._pieces(job._replace(divisor=UNDIVIDED, lowest=_NO_FLOOR)):
            turns = len(piece.views)
            images[0, inside] = volume
            descent = Descent(
                images,
                gain,
                *numbers,
                np.ascontiguousarray(factors[done : done + turns], np.float32),
                *others,
            )
            squares += self._run_piece(piece, descent)
            volume[...], done = images[turns % len(images), inside], done + turns
        return squares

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
        job = self._correction(volume, data, order, step, root, slack, nonnegative)
        return np.float64(sum(art_sweep(self._scanner, piece) for piece in self._pieces(job, cost=16)))

    def add_filtered(self, volume: Array, filtered: Array, views: Views) -> None:
        maps, columns = self._scanner.maps[self._indices(views)], self.geometry.columns
        grid = self._grid(volume, written=True)
        tiles = math.ceil(len(grid) / filtered_kernels.TILE)
        width, pitch = columns + filtered_kernels.EXTRA_COLUMNS, self._scanner.pitch
        padded = _aligned_zeros(len(maps), width * pitch).reshape(len(maps), width, pitch)
        padded[:, 1 : columns + 1, : self.geometry.rows] = filtered.reshape(len(maps), columns, -1)
        if self.geometry.is_3d:
            first = int(maps[:, -1].min(initial=grid.shape[2] - self._scanner.window))
            slices = first, int(maps[:, -1].max(initial=first)) - first + self._scanner.window
            run_parallel(
                filtered_kernels.add_to_stack,
                tiles,
                grid,
                padded,
                maps,
                *slices,
                self._scanner.aligned,
                turns=8,
            )
        else:
            run_parallel(add_to_plane, tiles, volume, padded.reshape(len(maps), -1), maps, turns=8)

    def _correction(
        self,
        volume: Array,
        data: Array,
        order: Views,
        step: Array,
        root: Array,
        slack: Array,
        nonnegative: bool,
    ) -> Job:
        shape = self.data_shape
        return Job(
            mode=SART,
            power=1,
            divisor=BY_TABLE,
            lowest=np.float32(0) if nonnegative else _NO_FLOOR,
            views=self._indices(order),
            volume=self._grid(volume, written=True),
            data=checked_flat(data, shape),
            step=checked_flat(step, shape),
            root=_UNUSED if root is None else checked_flat(root, shape),
            slack=_UNUSED if slack is None else checked_flat(slack, shape, written=True),
        )

    def _grid(self, volume: Array, written: bool = False) -> np.ndarray:
        return checked_flat(volume, self.volume_shape, written).reshape(*self.volume_shape[:2], -1)

    def _pieces(self, job: Job, cost: int = 1) -> Iterator[Job]:
        """A kernel cannot be interrupted, so a long job runs in pieces, between which Ctrl-C works."""
        size, rays = max(2, _VOXEL_VIEWS_A_CALL // cost // job.volume.size), math.prod(self.view_shape)
        for start in range(0, len(job.views), size):
            data = job.data if job.mode == SART else job.data[start * rays :]
            yield job._replace(views=job.views[start : start + size], data=data)

    def _run(self, job: Job) -> np.float64:
        return np.float64(sum(map(self._run_piece, self._pieces(job))))

    def _run_piece(self, job: Job, descent: Descent | None = None) -> np.float64:
        columns, pitch = self.geometry.columns, self._scanner.pitch
        ny, _, nz = job.volume.shape
        is_3d = self.geometry.is_3d
        bands = min(max(ny // (16 if is_3d else 64), min(ny // 16, 4), 1), _MOST_BANDS)
        strips = min(max(columns * pitch // 4096, 1), _MOST_BANDS, columns)
        members = max(
            1, min(thread_count(), bands, job.volume.size * len(job.views) // _VOXEL_VIEWS_A_THREAD)
        )
        padded = _whole_lines((columns + (2 if is_3d else 3 * LANES)) * pitch)
        scratch = stack.scratch_floats(pitch, nz) if is_3d else plane.scratch_floats(columns)
        space = Workspace(
            sums=_aligned_zeros(bands, padded),
            tables=_aligned_zeros(2, padded),
            scratch=_aligned_zeros(members, _whole_lines(scratch)),
            counters=np.zeros(COUNTER_GAP * (1 + bands + strips), np.int64),
            residuals=np.zeros(strips),
        )
        kind = (None, True) if is_3d else (True, None)
        run_team(lambda member: sweep(member, self._scanner, job, space, *kind, descent), members)
        return space.residuals.sum()


def _whole_vectors(floats: int) -> int:
    return math.ceil(floats / LANES) * LANES


def _whole_lines(floats: int) -> int:
    return math.ceil(floats / 16) * 16


def _aligned_zeros(rows: int, floats: int) -> np.ndarray:
    memory = np.zeros(rows * floats + 16, np.float32)
    skip = -memory.__array_interface__["data"][0] % 64 // 4
    return memory[skip : skip + rows * floats].reshape(rows, floats)

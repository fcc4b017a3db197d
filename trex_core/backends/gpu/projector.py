"""The projector on a GPU. Its calls only queue kernels: none waits for the device or moves data, but ART."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

import numpy as np

from trex_core.backends.gpu import structs
from trex_core.backends.gpu.launch import BLOCK, blocks, load_kernel, require_shape
from trex_core.backends.gpu.replay import Replayer
from trex_core.backends.gpu.soundness import Path, is_sound
from trex_core.backends.gpu.tiling import plan_tiling
from trex_core.backends.projector import Array, Projector, Views
from trex_core.backends.view_tables import TOUCH, ViewTables, view_tables
from trex_core.geometry import Geometry
from trex_core.spec.report import Finding

if TYPE_CHECKING:
    from trex_core.backends.gpu.backend import GpuBackend

LEAST_DIVISOR = 1e-30
"""Stands in for a divisor of 0, where the numerator is 0 too."""

_FAST, _PAD = "fast_backward.cu", 4
_PADDED_FLOATS = 2**24
_MOST_REPLAYED_VOXELS = 2**22  # beyond which a launch costs less than its kernel

ART_ON_CPU = Finding(
    level="info",
    code="art_on_cpu",
    message="ART corrects one ray after another, so its sweeps ran on the CPU; sart runs on the GPU",
)


class GpuProjector(Projector):
    def __init__(self, backend: "GpuBackend", geometry: Geometry, trusted: set[Path] | None = None) -> None:
        """`trusted` names the fast paths to take. Left out: those that prove sound."""
        super().__init__(geometry)
        self._backend, self._xp = backend, backend.xp
        tables, self._plain, fast = (
            view_tables(geometry),
            plan_tiling(geometry),
            plan_tiling(geometry, is_fast=True),
        )

        def takes(path: Path, run: int = 1) -> bool:
            return is_sound(backend, path, run) if trusted is None else path in trusted

        self._fast = fast if geometry.is_3d and takes("kernels", fast.run) else None
        self._is_fast = bool(self._fast) and _has_even_heights(tables, geometry)
        self._tiling = tiling = fast if self._is_fast else self._plain
        is_small = not geometry.is_3d and math.prod(geometry.shape) <= _MOST_REPLAYED_VOXELS
        self._replayer = Replayer(self._xp) if is_small and takes("graphs") else None
        self._maps, self._path, self._slant = map(
            backend.to_device, (structs.maps(tables), tables.path, tables.slant)
        )
        self._scan = structs.scan(geometry)

        self._rays = math.prod(self.view_shape)
        self._padded_rays = (geometry.columns + 2) * ((geometry.rows or 1) + 2 * _PAD)
        shares = max(one.forward_views * one.parts if one.parts > 1 else 1 for one in (tiling, self._plain))
        self._partial = self._xp.empty((shares, self._rays), np.float32)
        self._terms = self._xp.zeros((self._padded_rays if self._is_fast else self._rays, 2), np.float32)
        self._squares = self._xp.empty(self._rays, np.float64)
        self._padded = self._xp.empty((0, self._padded_rays), np.float32)

    def forward(
        self, volume: Array, views: Views | None = None, out: Array = None, power: Literal[1, 2] = 1
    ) -> Array:
        indices = self._indices(views)
        tiling = self._tiling if power == 1 else self._plain
        shape, parts = (len(indices), *self.view_shape), tiling.parts
        if out is None:
            out = self._xp.empty(shape, np.float32)
        require_shape(self.volume_shape, volume=volume)
        require_shape(shape, out=out)
        join = load_kernel(self._xp, "rays.cu", "join")
        for part, batch in _batches(indices, tiling.forward_views):
            target = out[part]
            self._project(volume, target if parts == 1 else self._partial, batch, power)
            if parts > 1:
                join((blocks(self._rays), len(target)), (BLOCK,), self._partial, target, self._rays, parts)
        return out

    def backward(
        self, data: Array, views: Views | None = None, out: Array = None, power: Literal[0, 1] = 1
    ) -> Array:
        indices = self._indices(views)
        if out is None:
            out = self._xp.empty(self.volume_shape, np.float32)
        require_shape((len(indices), *self.view_shape), data=data)
        require_shape(self.volume_shape, out=out)
        if not len(indices):
            out.fill(0)
        if self._is_fast and power == 1:
            for part, batch in self._padded_batches(data, indices, self._path):
                self._over_voxels(
                    _FAST,
                    "fast_back_project",
                    self._padded,
                    out,
                    self._maps,
                    self._scan,
                    batch,
                    part.start > 0,
                )
            return out
        tables, touch = (self._maps, self._path, self._slant, self._scan), 0 if power else TOUCH
        for part, batch in _batches(indices, self._tiling.backward_views):
            self._over_voxels(
                "backward.cu", "back_project", data[part], out, *tables, batch, touch, part.start > 0
            )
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
        require_shape(self.volume_shape, volume=volume)
        require_shape(self.data_shape, data=data, step=step, root=root, slack=slack)
        indices = self._indices(order)
        correct = load_kernel(self._xp, "rays.cu", "correct")
        arrays = (self._partial, data, step, root, slack, self._path, self._slant, self._terms, self._squares)
        sizes = (self.geometry.columns, self.geometry.rows or 1, self._tiling.parts, _PAD * self._is_fast)
        file, name = (_FAST, "fast_update") if self._is_fast else ("backward.cu", "update")

        def launches() -> None:
            for view, (_, batch) in zip(indices, _batches(indices, 1), strict=True):
                self._project(volume, self._partial, batch, 1)
                correct.over(self._rays, *arrays, view, *sizes)
                self._over_voxels(
                    file, name, self._terms, volume, self._maps, self._scan, view, LEAST_DIVISOR, nonnegative
                )

        self._squares.fill(0)
        given = volume, data, step, root, slack
        if self._replayer and len(indices) and all(one is None or one.flags.c_contiguous for one in given):
            addresses = tuple(None if one is None else one.data.ptr for one in given)
            self._replayer.run((addresses, indices.tobytes(), nonnegative), launches)
        else:
            launches()
        return self._squares.sum()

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
        return art_on_cpu(self._backend, self.geometry, volume, data, order, step, root, slack, nonnegative)

    def add_filtered(self, volume: Array, filtered: Array, views: Views) -> None:
        indices = self._indices(views)
        require_shape(self.volume_shape, volume=volume)
        require_shape((len(indices), *self.view_shape), filtered=filtered)
        if self._fast:
            for _, batch in self._padded_batches(filtered, indices, None):
                self._over_voxels(
                    _FAST, "fast_add_filtered", self._padded, volume, self._maps, self._scan, batch
                )
            return
        for part, batch in _batches(indices, self._tiling.backward_views):
            self._over_voxels(
                "filtered.cu", "add_filtered", filtered[part], volume, self._maps, self._scan, batch
            )

    def _padded_batches(
        self, data: Array, indices: np.ndarray, path: Array
    ) -> Iterator[tuple[slice, np.ndarray]]:
        """Puts each batch into `_padded`, times the rays' lengths if `path` is given."""
        assert self._fast and self.geometry.rows
        size = max(min(self._fast.backward_views, _PADDED_FLOATS // self._padded_rays, len(indices)), 1)
        if len(self._padded) < size:
            self._padded = self._xp.zeros((size, self._padded_rays), np.float32)
        pad, lanes = load_kernel(self._xp, _FAST, "pad_views", RUN=self._fast.run), 32
        for part, batch in _batches(indices, size):
            grid = (
                blocks(self.geometry.rows, lanes),
                blocks(self.geometry.columns, BLOCK // lanes),
                len(indices[part]),
            )
            pad(grid, (lanes, BLOCK // lanes), data[part], self._padded, path, self._slant, self._scan, batch)
            yield part, batch

    def _project(self, volume: Array, out: Array, batch: np.ndarray, power: int) -> None:
        if self._is_fast and power == 1:
            tiling = self._tiling
            kernel = load_kernel(self._xp, "fast_forward.cu", "fast_project", RUN=tiling.run)
        else:
            tiling = self._plain
            kernel = load_kernel(self._xp, "forward.cu", "project", RUN=tiling.run, POWER=power)
        grid = (tiling.ray_grid[0] * int(batch["count"][0]), *tiling.ray_grid[1:])
        kernel(
            grid,
            tiling.ray_block,
            volume,
            out,
            self._maps,
            self._path,
            self._slant,
            self._scan,
            batch,
            tiling.parts,
        )

    def _over_voxels(self, file: str, name: str, *arguments: object) -> None:
        tiling = self._fast if file == _FAST and self._fast else self._plain
        load_kernel(self._xp, file, name, RUN=tiling.run)(tiling.voxel_grid, tiling.voxel_block, *arguments)


def _has_even_heights(tables: ViewTables, geometry: Geometry) -> bool:
    """Whether every voxel is from half a row to two rows tall, in every view."""
    nz, ny, nx = geometry.shape
    depths = tables.maps[:, 3:] @ np.array([[1, x, y] for x in (0, nx - 1) for y in (0, ny - 1)]).T
    heights = tables.heights[:, 2:] / depths
    return bool(nz >= 3 and heights.min() > 0.501 and heights.max() < 1.999)


def _batches(indices: np.ndarray, size: int) -> Iterator[tuple[slice, np.ndarray]]:
    """Slices of `indices`, each with its `Views` of scan.cuh."""
    for start in range(0, len(indices), size):
        part = slice(start, start + size)
        yield part, structs.views(indices[part])


def art_on_cpu(
    backend: "GpuBackend",
    geometry: Geometry,
    volume: Array,
    data: Array,
    order: Views,
    step: Array,
    root: Array,
    slack: Array,
    nonnegative: bool,
) -> Array:
    from trex_core.backends.cpu.backend import CpuBackend

    if ART_ON_CPU not in backend.findings:
        backend.findings = [*backend.findings, ART_ON_CPU]
    x, p, steps, roots, slacks = (
        None if array is None else backend.to_host(array) for array in (volume, data, step, root, slack)
    )
    total = (
        CpuBackend()
        .projector(geometry)
        .art_sweep(x, p, order, steps, root=roots, slack=slacks, nonnegative=nonnegative)
    )
    volume.set(x)
    if slack is not None:
        slack.set(slacks)
    return backend.to_device(np.asarray(total, np.float64))

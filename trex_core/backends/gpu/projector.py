"""The projector on a GPU. Its calls only queue kernels: none waits for the device or moves data, but ART."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

import numpy as np

from trex_core.backends.gpu import structs
from trex_core.backends.gpu.launch import BLOCK, Kernel, blocks, load_kernel, require_shape
from trex_core.backends.gpu.tiling import plan_tiling
from trex_core.backends.projector import Array, Projector, Views
from trex_core.backends.view_tables import TOUCH, view_tables
from trex_core.geometry import Geometry
from trex_core.spec.report import Finding

if TYPE_CHECKING:
    from trex_core.backends.gpu.backend import GpuBackend

LEAST_DIVISOR = 1e-30
"""Stands in for a divisor of 0, where the numerator is 0 too."""

ART_ON_CPU = Finding(
    level="info",
    code="art_on_cpu",
    message="ART corrects one ray after another, so its sweeps ran on the CPU; sart runs on the GPU",
)


class GpuProjector(Projector):
    def __init__(self, backend: "GpuBackend", geometry: Geometry) -> None:
        super().__init__(geometry)
        self._backend, self._xp = backend, backend.xp
        self._tiling = tiling = plan_tiling(geometry)
        tables = view_tables(geometry)
        self._maps, self._path, self._slant = map(
            backend.to_device, (structs.maps(tables), tables.path, tables.slant)
        )
        self._scan = structs.scan(geometry)

        self._rays = math.prod(self.view_shape)
        shares = tiling.forward_views * tiling.parts if tiling.parts > 1 else 1
        self._partial = self._xp.empty((shares, self._rays), np.float32)
        self._terms = self._xp.empty((self._rays, 2), np.float32)
        self._squares = self._xp.empty(self._rays, np.float64)

    def forward(
        self, volume: Array, views: Views | None = None, out: Array = None, power: Literal[1, 2] = 1
    ) -> Array:
        indices = self._indices(views)
        shape, parts = (len(indices), *self.view_shape), self._tiling.parts
        if out is None:
            out = self._xp.empty(shape, np.float32)
        require_shape(self.volume_shape, volume=volume)
        require_shape(shape, out=out)
        join = load_kernel(self._xp, "rays.cu", "join")
        for part, batch in _batches(indices, self._tiling.forward_views):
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
        sizes = (self.geometry.columns, self.geometry.rows or 1, self._tiling.parts)
        update = ("backward.cu", "update", self._terms, volume, self._maps, self._scan)
        self._squares.fill(0)
        for view, (_, batch) in zip(indices, _batches(indices, 1), strict=True):
            self._project(volume, self._partial, batch, 1)
            correct.over(self._rays, *arrays, view, *sizes)
            self._over_voxels(*update, view, LEAST_DIVISOR, nonnegative)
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
        for part, batch in _batches(indices, self._tiling.backward_views):
            self._over_voxels(
                "filtered.cu", "add_filtered", filtered[part], volume, self._maps, self._scan, batch
            )

    def _kernel(self, file: str, name: str, **constants: int) -> Kernel:
        return load_kernel(self._xp, file, name, FLAT=not self.geometry.is_3d, **constants)

    def _project(self, volume: Array, out: Array, batch: np.ndarray, power: int) -> None:
        tiling = self._tiling
        grid = (tiling.ray_grid[0] * int(batch["count"][0]), *tiling.ray_grid[1:])
        self._kernel("forward.cu", "project", POWER=power)(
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
        self._kernel(file, name)(self._tiling.voxel_grid, self._tiling.voxel_block, *arguments)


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

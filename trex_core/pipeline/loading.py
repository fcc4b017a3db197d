"""Brings the scan and the user's volumes to the device, in the native layout and in voxel units."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.devices import host_array
from trex_core.backends.layout import native_volume, swap_rows_and_columns
from trex_core.backends.projector import Array
from trex_core.errors import InputError
from trex_core.io.parts import parts
from trex_core.methods.base import Problem
from trex_core.pipeline.plan import Slab
from trex_core.scans.scan import ALL, Scan

_PART_RAYS = 2**21


def user_volume(volume: Any, scan: Scan, name: str) -> np.ndarray | None:
    """An array or a file as an array of the grid's shape. It may be mapped, and of any real type."""
    if volume is None:
        return None
    if isinstance(volume, str | Path):
        from trex_core.io import read_array

        volume = read_array(Path(volume))
    array = np.asanyarray(host_array(volume))
    if array.dtype.kind not in "fiub":
        raise InputError(f"the {name} must hold real numbers, but holds {array.dtype}")
    assert scan.report.spec is not None
    geometry, grid = scan.geometry, scan.report.spec.volume
    if grid.slices and list(array.shape) == grid.shape:
        array = array[grid.slices.start : grid.slices.stop]
    if [n for n in array.shape if n > 1] != [n for n in geometry.shape if n > 1]:
        raise InputError(
            f"is {list(geometry.shape)}, but the {name} is {list(array.shape)}; make the two the same",
            "volume.shape",
        )
    return array.reshape(geometry.shape)


class Loader:
    def __init__(self, scan: Scan, backend: Backend) -> None:
        self._scan, self._backend = scan, backend

    def views(self, slab: Slab, views: slice) -> Array:
        return self._native(self._scan.line_integrals(views, slab.rows))

    def problem(self, slab: Slab) -> Problem:
        projector = self._backend.projector(slab.geometry)
        has_weights = self._has_weights

        def load(read: Callable[[slice], Array]) -> Array:
            array = self._backend.xp.empty(projector.data_shape, np.float32)
            for views in parts(slab.geometry.projections_shape, _PART_RAYS):
                array[views] = read(views)
            return array

        data = load(lambda views: self.views(slab, views))
        return Problem(
            self._backend,
            projector,
            data,
            lambda: load(lambda views: self._weights(slab, views)),
            has_weights,
        )

    def start(self, slab: Slab, initial: np.ndarray | None) -> Array:
        shape = slab.geometry.shape
        if initial is None:
            return self._backend.xp.zeros((*shape[1:], shape[0]) if len(shape) == 3 else shape, np.float32)
        part = np.asarray(initial[slab.slices], np.float32) * np.float32(slab.geometry.voxel_mm)
        if not np.isfinite(part).all():
            raise InputError("the starting volume holds NaN or infinity; replace them, for instance by 0")
        margins = [(kept.start, size - kept.stop) for kept, size in zip(slab.kept, shape, strict=True)]
        return self._backend.to_device(np.ascontiguousarray(native_volume(np.pad(part, margins))))

    def _native(self, projections: np.ndarray) -> Array:
        return self._backend.xp.ascontiguousarray(swap_rows_and_columns(self._backend.to_device(projections)))

    def _weights(self, slab: Slab, views: slice) -> Array:
        weights = self._scan.weights(views, slab.rows)
        if weights is None:
            return self._native(np.exp(self._brightest - self._scan.line_integrals(views, slab.rows)))
        return self._native((weights / self._brightest).astype(np.float32))

    @cached_property
    def _has_weights(self) -> bool:
        return self._scan.weights(slice(0, 1)) is not None

    @cached_property
    def _brightest(self) -> float:
        """The largest weight, or else the least line integral, of the whole scan, so that slabs agree."""
        batches = parts(self._scan.geometry.projections_shape, _PART_RAYS)
        if self._has_weights:
            return max(float(np.max(self._scan.weights(views, ALL))) for views in batches) or 1.0  # type: ignore[arg-type]
        return min(float(self._scan.line_integrals(views).min()) for views in batches)

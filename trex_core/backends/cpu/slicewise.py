"""Thin parallel stacks, which cannot fill the vector lanes along z, as separate 2D slices."""

from collections.abc import Callable, Iterator
from typing import Any, Literal

import numpy as np

from trex_core.backends.cpu.projector import CpuProjector
from trex_core.backends.projector import Array, Projector, Views
from trex_core.backends.view_tables import rows_are_slices
from trex_core.geometry import Geometry

_THINNEST_STACK = 8


def suits(geometry: Geometry) -> bool:
    return rows_are_slices(geometry) and geometry.shape[0] < _THINNEST_STACK


class SlicewiseProjector(Projector):
    def __init__(self, geometry: Geometry) -> None:
        super().__init__(geometry)
        self._plane = CpuProjector(geometry.changed(rows=None, shape=geometry.shape[1:]))

    def forward(
        self, volume: Array, views: Views | None = None, out: Array = None, power: Literal[1, 2] = 1
    ) -> Array:
        planes = [self._plane.forward(plane, views, None, power) for plane in _planes(volume)]
        return np.stack(planes, axis=-1, out=out)

    def backward(
        self, data: Array, views: Views | None = None, out: Array = None, power: Literal[0, 1] = 1
    ) -> Array:
        planes = [self._plane.backward(plane, views, None, power) for plane in _planes(data)]
        return np.stack(planes, axis=-1, out=out)

    def sart_sweep(self, volume: Array, data: Array, order: Views, step: Array, **options: Any) -> Array:
        return self._correct(self._plane.sart_sweep, volume, data, order, step, **options)

    def art_sweep(self, volume: Array, data: Array, order: Views, step: Array, **options: Any) -> Array:
        return self._correct(self._plane.art_sweep, volume, data, order, step, **options)

    def add_filtered(self, volume: Array, filtered: Array, views: Views) -> None:
        for z, plane in enumerate(_planes(volume)):
            self._plane.add_filtered(plane, filtered[..., z], views)
            volume[..., z] = plane

    def _correct(
        self,
        sweep: Callable[..., Any],
        volume: Array,
        data: Array,
        order: Views,
        step: Array,
        root: Array = None,
        slack: Array = None,
        nonnegative: bool = True,
    ) -> Array:
        squares = np.float64(0)
        for z, plane in enumerate(_planes(volume)):
            rays, steps, roots, slacks = (
                None if array is None else np.ascontiguousarray(array[..., z])
                for array in (data, step, root, slack)
            )
            squares += sweep(plane, rays, order, steps, root=roots, slack=slacks, nonnegative=nonnegative)
            volume[..., z] = plane
            if slack is not None:
                slack[..., z] = slacks
        return squares


def _planes(array: np.ndarray) -> Iterator[np.ndarray]:
    return (np.ascontiguousarray(array[..., z]) for z in range(array.shape[-1]))

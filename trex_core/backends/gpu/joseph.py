"""Joseph's pair on a GPU."""

import math
from typing import TYPE_CHECKING

import numpy as np

from trex_core.backends.gpu.launch import load_kernel, require_shape
from trex_core.backends.gpu.projector import LEAST_DIVISOR, art_on_cpu
from trex_core.backends.gpu.structs import DTYPES
from trex_core.backends.joseph import JosephProjector
from trex_core.backends.projector import Array, Views
from trex_core.backends.view_tables import TOUCH
from trex_core.geometry import Geometry

if TYPE_CHECKING:
    from trex_core.backends.gpu.backend import GpuBackend


class GpuJosephProjector(JosephProjector):
    def __init__(self, backend: "GpuBackend", geometry: Geometry) -> None:
        super().__init__(backend, geometry)
        self._backend, self._structs = backend, np.zeros((geometry.view_count, 1), DTYPES["Joseph"])
        self._structs["floats"][:, 0], self._structs["strides"][:, 0] = self._floats, self._grids[:, 3:]
        self._structs["sizes"][:, 0, :3], self._structs["sizes"][:, 0, 3:] = (
            self._grids[:, :3],
            self.view_shape,
        )

    def _sum_rays(self, volume: Array, view: int, power: int) -> Array:
        require_shape(self.volume_shape, volume=volume)
        sums = self._xp.empty(self.view_shape, np.float32)
        load_kernel(self._xp, "joseph.cu", "sum_rays").over(
            sums.size, volume, sums, self._structs[view], power
        )
        return sums

    def _spread(
        self, volume: Array, view: int, values: Array, divisors: Array, power: int, nonnegative: bool
    ) -> None:
        require_shape(self.volume_shape, volume=volume)
        require_shape(self.view_shape, values=values, divisors=divisors)
        arguments = values, divisors, volume, self._structs[view], power, TOUCH, LEAST_DIVISOR, nonnegative
        load_kernel(self._xp, "joseph.cu", "spread").over(volume.size, *arguments)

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
        indices, kernel = self._indices(views), load_kernel(self._xp, "joseph.cu", "add_view")
        require_shape(self.volume_shape, volume=volume)
        require_shape((len(indices), *self.view_shape), filtered=filtered)
        for place, view in enumerate(indices):
            kernel.over(math.prod(self.volume_shape), filtered[place], volume, self._structs[view])

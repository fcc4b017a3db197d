"""A curved detector's projector: that of a finer flat one, and interpolation onto the arc."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse

from trex_core.backends.backend import Backend
from trex_core.backends.projector import Array, Projector, Views
from trex_core.errors import InputError
from trex_core.geometry import Geometry


class CurvedProjector(Projector):
    """For the public operators alone. A scan's images are made flat as they are read."""

    def __init__(self, backend: Backend, geometry: Geometry) -> None:
        super().__init__(geometry)
        orbit, self._backend = geometry.nearest, backend
        distance_px, rows = orbit.source_detector_mm / orbit.pixel_mm, geometry.rows or 1
        fan = (np.arange(geometry.columns) - orbit.center_px) / distance_px
        across, down = orbit.center_px + distance_px * np.tan(fan), np.zeros((len(fan), 1))
        if geometry.rows:
            down = orbit.center_row_px + (np.arange(rows) - orbit.center_row_px) / np.cos(fan)[:, None]
        left, top = math.floor(across.min()), math.floor(down.min())
        flat = replace(geometry, detector=replace(geometry.detector, is_curved=False))
        flat = flat.with_columns(left, math.floor(across.max()) + 2)
        flat = flat.with_rows(top, math.floor(down.max()) + 2) if geometry.rows else flat
        self._flat = backend.projector(flat)
        u, v = (place.ravel() for place in np.broadcast_arrays(across[:, None] - left, down - top))
        corners = [(np.floor(u) + i, np.floor(v) + j) for i in (0, 1) for j in range(1 + geometry.is_3d)]
        weights = np.concatenate([(1 - abs(u - i)) * (1 - abs(v - j)) for i, j in corners]).astype(np.float32)
        pixels = np.concatenate([i * (flat.rows or 1) + j for i, j in corners]).astype(int)
        shape = len(u), math.prod(self._flat.view_shape)
        self._matrix = scipy.sparse.csr_array(
            (weights, (np.tile(np.arange(len(u)), len(corners)), pixels)), shape
        )

    def forward(self, volume: Array, views: Views | None = None, out: Array = None, power: Any = 1) -> Array:
        return self._times(self._matrix, self._flat.forward(volume, views), self.view_shape)

    def backward(self, data: Array, views: Views | None = None, out: Array = None, power: Any = 1) -> Array:
        return self._flat.backward(self._times(self._matrix.T, data, self._flat.view_shape), views, out)

    def _times(self, matrix: Any, rays: Array, shape: tuple[int, ...]) -> Array:
        values = self._backend.to_host(rays).reshape(len(rays), -1)
        return self._backend.to_device((matrix @ values.T).T.reshape(len(rays), *shape))

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise InputError(
            "sweeps need a flat detector; make the projector from the scan, which flattens it",
            "geometry.detector",
        )

    sart_sweep = art_sweep = add_filtered = _refuse

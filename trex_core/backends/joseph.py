"""The system matrix for any flat detector (Joseph, IEEE Trans. Med. Imaging 1, 1982), and what the back ends
share of its projector.

A view cuts the grid into planes along the axis k that its middle ray follows most. With (c, r) counted from
the detector's middle and t from the grid's, a ray crosses plane t at

    a = (A + t·Da) / Dk,    b = (B + t·Db) / Dk

along the two other axes, where A, B, Da, Db and Dk are linear in (1, c, r). The entry of A is the bilinear
weight of a voxel at (a, b), times the ray's length from one plane to the next.
"""

from abc import abstractmethod
from typing import TYPE_CHECKING, Literal

import numpy as np

from trex_core.backends.projector import Array, Projector, Views
from trex_core.backends.view_tables import index_matrices
from trex_core.geometry import Geometry

if TYPE_CHECKING:
    from trex_core.backends.backend import Backend

MATRIX, FLOATS = 15, 27
"""A view's floats are A, Da, B, Db and Dk, and then the matrix from (k, a, b, 1) to (u·w, v·w, w)."""


def joseph_tables(geometry: Geometry) -> tuple[np.ndarray, np.ndarray]:
    """float32 [view, FLOATS], and int64 [view, 6]: the voxels along k, a and b, and then their strides."""
    (nz, ny, nx), count = geometry.shape, geometry.view_count
    sizes, strides = np.array([nx, ny, nz]), np.array([nz, nx * nz, 1])
    first, center, across, down = geometry.views.parts * (1, -1, -1) / geometry.voxel_mm
    origin = np.multiply(geometry.grid.center_mm[::-1], (1, -1, -1)) / geometry.voxel_mm
    pixels = np.stack([center - origin, across, down], axis=2)  # [view, axis, (1, c, r)]
    apex = np.stack([first - origin * geometry.has_point_source, 0 * first, 0 * first], axis=2)
    points, rays = (apex, pixels - apex) if geometry.has_point_source else (pixels, apex)
    major = np.abs(rays[..., 0]).argmax(axis=1)
    # b is z where it can be, since z is innermost and neighbouring rows mostly differ in it.
    axes = np.array([[0, 1, 2], [1, 0, 2], [2, 1, 0]])[major]
    points, rays = (np.take_along_axis(part, axes[..., None], axis=1) for part in (points, rays))
    rays = rays / rays[:, :1, :1]
    offsets = points + (sizes[axes, None] - 1) / 2 * np.array([1, 0, 0])
    if geometry.has_point_source:
        starts = offsets[..., :1] * rays[:, :1] - points[:, :1, :1] * rays
    else:
        starts = offsets - points[:, :1] * rays[..., :1]
    order = np.column_stack([axes, np.full(count, 3)])
    matrices = np.take_along_axis(index_matrices(geometry), order[:, None], axis=2).reshape(count, 12)
    floats = np.hstack([starts[:, 1], rays[:, 1], starts[:, 2], rays[:, 2], rays[:, 0], matrices])
    return floats.astype(np.float32), np.hstack([sizes[axes], strides[axes]]).astype(np.int64)


class JosephProjector(Projector):
    """View by view. A back end gives the sums along the rays and their transpose, without the lengths."""

    def __init__(self, backend: "Backend", geometry: Geometry) -> None:
        super().__init__(geometry)
        self._xp, self._dot = backend.xp, backend.dot
        self._floats, self._grids = joseph_tables(geometry)
        columns, rows = (np.arange(count, dtype=np.float32) - (count - 1) / 2 for count in self.view_shape)
        self._columns, self._rows = backend.to_device(columns[:, None]), backend.to_device(rows)

    @abstractmethod
    def _sum_rays(self, volume: Array, view: int, power: int) -> Array: ...

    @abstractmethod
    def _spread(
        self, volume: Array, view: int, values: Array, divisors: Array, power: int, nonnegative: bool
    ) -> None:
        """volume += the transpose of `values`, over that of `divisors` unless they are None."""

    def forward(
        self, volume: Array, views: Views | None = None, out: Array = None, power: Literal[1, 2] = 1
    ) -> Array:
        indices = self._indices(views)
        out = self._xp.empty((len(indices), *self.view_shape), np.float32) if out is None else out
        for place, view in enumerate(indices):
            out[place] = self._sum_rays(volume, view, power) * self._lengths(view) ** power
        return out

    def backward(
        self, data: Array, views: Views | None = None, out: Array = None, power: Literal[0, 1] = 1
    ) -> Array:
        out = self._xp.empty(self.volume_shape, np.float32) if out is None else out
        out.fill(0)
        for rays, view in zip(data, self._indices(views), strict=True):
            self._spread(out, view, rays * self._lengths(view) if power else rays, None, power, False)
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
        squares = self._xp.zeros((), np.float64)
        for view in map(int, self._indices(order)):
            reach = self._lengths(view)
            error = data[view] - reach * self._sum_rays(volume, view, 1)
            squares += self._dot(error, error)
            if root is not None:
                error *= root[view]
                reach *= root[view]
            if slack is not None:
                error -= slack[view]
            error *= step[view]
            if slack is not None:
                slack[view] += error
            self._spread(volume, view, reach * error, reach, 1, nonnegative)
        return squares

    def _lengths(self, view: int) -> Array:
        forms = self._floats[view, :MATRIX].reshape(5, 3)
        a, b, k = (one + c * self._columns + r * self._rows for one, c, r in forms[[1, 3, 4]])
        return self._xp.sqrt(a * a + b * b + k * k) / k

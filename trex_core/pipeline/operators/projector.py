"""The system matrix of a scan."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from trex_core.backends.devices import host_array, open_backend
from trex_core.backends.gpu.runtime import is_device_array
from trex_core.backends.layout import native_volume, public_volume, swap_rows_and_columns
from trex_core.backends.projector import Array
from trex_core.errors import InputError
from trex_core.pipeline.operators.arguments import real_array
from trex_core.scans.opening import open_scan
from trex_core.spec import Spec

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


class Projector:
    """`A(x)` turns a volume in 1/mm into line integrals, and `A.T(y)` is its exact adjoint.

    `source` and `spec` are those of `reconstruct`. Results are new float32 arrays: CuPy for CuPy, else NumPy.
    """

    def __init__(
        self, source: Any, spec: Spec | Mapping[str, Any] | None = None, *, device: str = "auto"
    ) -> None:
        self._scan = open_scan(host_array(source), Spec.parse(spec))
        geometry = self._scan.geometry
        self.volume_shape: tuple[int, ...] = tuple(geometry.shape)
        self.projections_shape: tuple[int, ...] = geometry.projections_shape
        self.voxel_mm: float = geometry.voxel_mm
        with open_backend(device) as self._backend:
            self._native = self._backend.projector(geometry)

    def __call__(self, volume: Array, views: Sequence[int] | None = None) -> Array:
        """Project onto all views, or onto those listed."""
        indices = self._indices(views)
        with open_backend(self._backend.name):
            native = self._take(real_array(volume, self.volume_shape, "the volume"), native_volume)
            return self._give(
                self._native.forward(native, indices), swap_rows_and_columns, self.voxel_mm, volume
            )

    def T(self, projections: Array, views: Sequence[int] | None = None) -> Array:
        """Back-project all views, or those listed, of which `projections` then has one entry each."""
        indices = self._indices(views)
        checked = real_array(projections, (len(indices), *self.projections_shape[1:]), "the projections")
        with open_backend(self._backend.name):
            native = self._native.backward(self._take(checked, swap_rows_and_columns), indices)
            return self._give(native, public_volume, self.voxel_mm, projections)

    def line_integrals(self) -> np.ndarray:
        """The scan's own projections, corrected as `reconstruct` corrects them."""
        return self._scan.line_integrals()

    def weights(self) -> np.ndarray:
        """The scan's Poisson weights with a maximum of 1: its counts, or else exp(−line integrals)."""
        weights = self._scan.weights()
        if weights is None:
            integrals = self.line_integrals()
            return np.exp(integrals.min() - integrals)
        return weights / (weights.max() or 1)

    def as_linear_operator(self) -> "LinearOperator":
        """The same matrix for SciPy's solvers, on flattened NumPy arrays."""
        from scipy.sparse.linalg import LinearOperator

        return LinearOperator(
            (math.prod(self.projections_shape), math.prod(self.volume_shape)),
            matvec=lambda x: self(np.asarray(x).reshape(self.volume_shape)).ravel(),
            rmatvec=lambda y: self.T(np.asarray(y).reshape(self.projections_shape)).ravel(),
            dtype=np.float32,
        )

    def _indices(self, views: Sequence[int] | None) -> np.ndarray:
        count = self.projections_shape[0]
        indices = np.arange(count) if views is None else np.asarray(views)
        listed = indices.ndim == 1 and indices.size and indices.dtype.kind in "iu"
        if not listed or indices.min() < 0 or indices.max() >= count:
            raise InputError(f"views must list one or more whole numbers from 0 to {count - 1}")
        return indices.astype(np.int64)

    def _take(self, array: Array, to_native: Callable[[Array], Array]) -> Array:
        """`array` on the device in the native layout. It may share the caller's memory."""
        if is_device_array(array) and self._backend.name == "cpu":
            raise InputError("the array is on a GPU and the projector on the CPU; pass device='cuda:0'")
        return self._backend.to_device(to_native(array))

    def _give(self, native: Array, to_public: Callable[[Array], Array], scale: float, like: Array) -> Array:
        native *= scale
        result = self._backend.to_device(to_public(native))
        return result if is_device_array(like) else self._backend.to_host(result)

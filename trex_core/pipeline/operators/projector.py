"""The system matrix of a scan."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.devices import host_array, open_backend
from trex_core.backends.gpu.runtime import is_device_array
from trex_core.backends.layout import native_volume, public_volume, swap_rows_and_columns
from trex_core.backends.projector import Array
from trex_core.backends.projector import Projector as NativeProjector
from trex_core.errors import InputError, ScanWarning
from trex_core.geometry import Geometry
from trex_core.pipeline.operators.arguments import check_out, real_array
from trex_core.pipeline.operators.matrix import Matrix
from trex_core.scans.opening import open_scan
from trex_core.scans.poisson_weights import PoissonWeights
from trex_core.scans.scan import Scan
from trex_core.spec import Spec
from trex_core.spec.report import Finding

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


class Projector(Matrix):
    """`A @ x` turns a volume in 1/mm into line integrals, and `A.T @ y` is its exact adjoint.

    `source` is a `Geometry`, or a scan with its `spec` as for `reconstruct`. Results are float32: CuPy for
    CuPy, else NumPy. The model is distance-driven (De Man and Basu, Phys. Med. Biol. 49, 2004) for an upright
    detector, and Joseph's (IEEE Trans. Med. Imaging 1, 1982) for any other.
    """

    def __init__(
        self, source: Any, spec: Spec | Mapping[str, Any] | None = None, *, device: str = "auto"
    ) -> None:
        self._scan: Scan | None = None
        if isinstance(source, Geometry):
            if spec is not None:
                raise InputError("a Geometry takes no spec; give that to Geometry.from_spec")
            self._set_up(source, source.findings, device)
        else:
            self._scan = open_scan(host_array(source), Spec.parse(spec))
            self._set_up(self._scan.geometry, self._scan.report.doubts(), device)
        for finding in self.findings:
            if finding.level == "warning":
                warnings.warn(_line(finding), ScanWarning, stacklevel=2)

    def _set_up(self, geometry: Geometry, findings: Sequence[Finding], device: str) -> None:
        self.geometry, self._device = geometry, device
        self.findings: list[Finding] = list(findings)
        """What was guessed, or is in doubt. The warnings among them are also raised as `ScanWarning`."""
        self.volume_shape: tuple[int, ...] = tuple(geometry.shape)
        self.projections_shape: tuple[int, ...] = geometry.projections_shape
        self.voxel_mm: float = geometry.voxel_mm
        self._domain, self._range = self.volume_shape, self.projections_shape
        with open_backend(device) as self._backend:
            self._native = _native_projector(self._backend, geometry)

    def __call__(self, volume: Array, views: Sequence[int] | None = None, *, out: Array = None) -> Array:
        """Project onto all views, or onto those listed."""
        indices = self._indices(views)
        check_out(out, (len(indices), *self.projections_shape[1:]))
        with open_backend(self._backend.name):
            native = self._take(real_array(volume, self.volume_shape, "the volume"), native_volume)
            projected = self._native.forward(native, indices)
            return self._give(projected, swap_rows_and_columns, self.voxel_mm, volume, out)

    @property
    def T(self) -> "BackProjector":
        return BackProjector(self)

    def line_integrals(self) -> np.ndarray:
        """The scan's own projections, corrected as `reconstruct` corrects them."""
        return self._data().line_integrals()

    def weights(self) -> np.ndarray:
        """The scan's Poisson weights with a maximum of 1: its counts, or else exp(−line integrals)."""
        return PoissonWeights(self._data()).read()

    def as_linear_operator(self) -> "LinearOperator":
        """As a `scipy.sparse.linalg.LinearOperator`, for sums and products with others."""
        from scipy.sparse.linalg import aslinearoperator

        return aslinearoperator(self)

    def __repr__(self) -> str:
        head = f"Projector({self.geometry!r}, device={self._backend.name!r})"
        return "\n".join([head, *(f"  {finding.level}: {_line(finding)}" for finding in self.findings)])

    def __getstate__(self) -> dict[str, Any]:
        """The matrix alone, without the scan's data."""
        return {"geometry": self.geometry, "findings": self.findings, "device": self._device}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._scan = None
        self._set_up(**state)

    def __copy__(self) -> "Projector":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: Any) -> "Projector":
        return self.__copy__()

    def _data(self) -> Scan:
        if self._scan is None:
            raise InputError("this projector holds only a geometry; make it from a scan to read its data")
        return self._scan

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

    def _give(
        self, native: Array, to_public: Callable[[Array], Array], scale: float, like: Array, out: Array = None
    ) -> Array:
        native *= scale
        public = to_public(native)
        if out is not None:
            out[...] = public if is_device_array(out) else self._backend.to_host(public)
            return out
        result = self._backend.to_device(public)
        return result if is_device_array(like) else self._backend.to_host(result)


class BackProjector(Matrix):
    """The transpose of a `Projector`."""

    def __init__(self, projector: Projector) -> None:
        self._projector, self.geometry = projector, projector.geometry
        self._domain, self._range = projector.projections_shape, projector.volume_shape

    def __call__(self, projections: Array, views: Sequence[int] | None = None, *, out: Array = None) -> Array:
        """Back-project all views, or those listed, of which `projections` then has one entry each."""
        A = self._projector
        indices = A._indices(views)
        checked = real_array(projections, (len(indices), *self._domain[1:]), "the projections")
        check_out(out, self._range)
        with open_backend(A._backend.name):
            native = A._native.backward(A._take(checked, swap_rows_and_columns), indices)
            return A._give(native, public_volume, A.voxel_mm, projections, out)

    @property
    def T(self) -> Projector:
        return self._projector

    def __repr__(self) -> str:
        head, *findings = repr(self._projector).split("\n")
        return "\n".join([f"{head}.T", *findings])


def _native_projector(backend: Backend, geometry: Geometry) -> NativeProjector:
    if not geometry.detector.is_curved:
        return backend.projector(geometry)
    from trex_core.backends.curved import CurvedProjector

    return CurvedProjector(backend, geometry)


def _line(finding: Finding) -> str:
    return f"{finding.field}: {finding.message}" if finding.field else finding.message

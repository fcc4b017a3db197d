"""Filtered back-projection (Kak and Slaney, 1988), on cone beam by Feldkamp, Davis and Kress (1984)."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.layout import native_volume, public_volume
from trex_core.backends.projector import Array
from trex_core.geometry import Geometry
from trex_core.geometry.coverage import detector_reach_px, find_coverage, grid_reach_px, is_short_scan
from trex_core.methods.base import Cost, Method, Problem
from trex_core.methods.fbp import fourier
from trex_core.methods.fbp.filters import Window, fast_length
from trex_core.methods.fbp.options import FbpSpec
from trex_core.methods.fbp.path_weights import check_path, helix_window
from trex_core.methods.fbp.row_filter import RowFilter, filtered_geometry
from trex_core.spec.report import Finding

_BATCH_RAYS = 2**21
_BATCH_VOXEL_VIEWS = 2**30
_LEAST_BATCH = 8
_SLICES_AT_ONCE = 4  # each has a grid of its own; more cores share their FFTs
_BAND_ROWS = 16  # read together, since each read may open every file
_FOURIER_VIEWS = 25  # a slice takes as long as SART takes for this many views


class FilteredBackProjection(Method):
    """Each `sweep` adds a batch of views, or on the Fourier path makes a few slices."""

    options, listed, is_single_pass, has_prior, why_not_in_slabs = FbpSpec, 1, True, False, None

    def __init__(self, problem: Problem, spec: FbpSpec, x: Array, window: Window | None = None) -> None:
        super().__init__(problem, spec, x)
        geometry = problem.projector.geometry
        self._fourier = None
        if fourier.suits(geometry) and not problem.is_prepared:
            self._fourier, self._rows = (
                fourier.FourierSlices(problem.backend, geometry, spec, window),
                fourier.rows_of_slices(geometry),
            )
            self._batches = [
                slice(z, z + _SLICES_AT_ONCE) for z in range(0, len(self._rows), _SLICES_AT_ONCE)
            ]
            self._band: tuple[range, Array] = range(0), None
            # The same memory, with each slice in one piece.
            self.x = native_volume(x.reshape(geometry.shape))
            return
        self._batches = _view_batches(geometry)
        self._filter = None if problem.is_prepared else RowFilter(problem.backend, geometry, spec, window)
        self._projector = problem.backend.projector(filtered_geometry(geometry, spec))

    @classmethod
    def cost(cls, spec: FbpSpec, geometry: Geometry) -> Cost:
        """A batch, the next as it is read, and the batch padded and transformed."""
        if fourier.suits(geometry):
            slices, rows = (geometry.shape[0] if geometry.is_3d else 1), geometry.rows or 1
            working = (
                min(slices, _SLICES_AT_ONCE) * fourier.working_floats(geometry) / math.prod(geometry.shape)
            )
            sweeps = _FOURIER_VIEWS / geometry.view_count
            return Cost(
                volumes=1 + working, projections=min(2 * _BAND_ROWS / rows, 1) + 1 / rows, sweeps=sweeps
            )
        length = fast_length(geometry.columns + cls.prepared_columns(spec, geometry))
        share = _view_batches(geometry)[0].stop / geometry.view_count
        return Cost(volumes=1, projections=share * (2 + 2 * length / geometry.columns), sweeps=0.35)

    @property
    def fraction(self) -> float:
        return self.sweeps_done / len(self._batches)

    def sweep(self) -> None:
        views = self._batches[self.sweeps_done]
        if self._fourier:
            self._make_slices(self._fourier, views)
            return
        rays = self.problem.data[views]
        filtered = self._filter(rays, views) if self._filter else rays
        self._projector.add_filtered(self.x, filtered, range(views.start, views.stop))

    def _make_slices(self, slices: fourier.FourierSlices, which: slice) -> None:
        images, rows = public_volume(self.x).reshape(-1, *self.x.shape[:2])[which], self._rows[which]
        sinograms = [self._sinogram(row) for row in rows]
        self.problem.backend.side_by_side(lambda z: slices.reconstruct(sinograms[z], images[z]), len(rows))

    def _sinogram(self, row: float) -> Array:
        geometry, data, xp = self.problem.projector.geometry, self.problem.data, self.problem.backend.xp
        if not geometry.rows:
            return data[:]
        parts, above = [], math.floor(row)
        for one, share in ((above, 1 - (row - above)), (above + 1, row - above)):
            if share and 0 <= one < geometry.rows:
                if one not in self._band[0]:
                    band = range(one, min(one + _BAND_ROWS, geometry.rows))
                    self._band = range(0), None
                    self._band = band, data[:, :, band.start : band.stop]
                rays = self._band[1][..., one - self._band[0].start]
                parts.append(rays if share == 1 else rays * np.float32(share))
        return (
            sum(parts[1:], parts[0])
            if parts
            else xp.zeros((geometry.view_count, geometry.columns), np.float32)
        )

    @classmethod
    def preparer(cls, backend: Backend, geometry: Geometry, spec: FbpSpec) -> Callable[[Array, slice], Array]:
        return RowFilter(backend, geometry, spec)

    @classmethod
    def prepared_columns(cls, spec: FbpSpec, geometry: Geometry) -> int:
        return filtered_geometry(geometry, spec).columns

    @classmethod
    def findings(cls, spec: FbpSpec, geometry: Geometry) -> Iterator[Finding]:
        check_path(geometry)
        if geometry.views.path.kind == "helix":
            rise_mm = abs(geometry.views.path.mm_per_turn) * helix_window(geometry)[0] / 4
            message = (
                f"Within {rise_mm:.3g} mm of the helix's ends some views are missing, so values are too low."
            )
            yield Finding(level="info", code="helix_ends", message=message, field="method.name")
            return
        turn = find_coverage(geometry.angles_deg, 360)
        distinct = geometry.view_count - turn.repeats
        if distinct == 1:
            return
        if is_short_scan(geometry):
            message = f"The views cover {turn.span_deg:.0f}°, so short-scan weights are applied."
            yield Finding(level="info", code="short_scan", message=message, field="geometry.angles_deg")
        if not spec.clear_corners and grid_reach_px(geometry) > 1.1 * max(detector_reach_px(geometry)):
            message = (
                "The corners lie outside the field of view, where filtered back-projection is too bright."
            )
            yield Finding(level="info", code="corners", message=message, field="method.clear_corners")
        if distinct < geometry.columns / 8:
            message = (
                f"Filtered back-projection streaks with {distinct} views of {geometry.columns} columns. "
                "The automatic method does better."
            )
            yield Finding(level="info", code="few_views", message=message, field="method.name")


def filtered_back_projection(problem: Problem, spec: FbpSpec, window: Window | None = None) -> Array:
    method = FilteredBackProjection(
        problem, spec, problem.backend.xp.zeros(problem.projector.volume_shape, np.float32), window
    )
    while method.fraction < 1:
        method.sweep()
        method.sweeps_done += 1
    return problem.backend.xp.ascontiguousarray(method.x)


def _view_batches(geometry: Geometry) -> list[slice]:
    """Large enough to pay for a pass over the volume, small enough in memory and between reports."""
    rays, count = geometry.columns * (geometry.rows or 1), geometry.view_count
    size = max(_LEAST_BATCH, min(_BATCH_RAYS // rays, _BATCH_VOXEL_VIEWS // math.prod(geometry.shape)))
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]

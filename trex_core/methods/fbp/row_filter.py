"""Weights and filters the rows of the projections."""

import math

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.projector import Array
from trex_core.backends.view_tables import ray_slants
from trex_core.geometry import WIDEST_FAN_DEG, Geometry
from trex_core.geometry.coverage import detector_reach_px, grid_reach_px, is_offset_scan
from trex_core.methods.fbp.filters import WINDOWS, Window, fast_length, frequency_response
from trex_core.methods.fbp.options import FbpSpec
from trex_core.methods.fbp.path_weights import PathWeights
from trex_core.methods.fbp.redundancy import ray_weights


class RowFilter:
    def __init__(
        self, backend: Backend, geometry: Geometry, spec: FbpSpec, window: Window | None = None
    ) -> None:
        """`window` stands in for the spec's."""
        self._backend, self._spec = backend, spec
        self._before, after = _tails(geometry, spec)
        self._width = self._before + geometry.columns + after
        self._length = fast_length(geometry.columns + self._width)

        def along_columns(table: np.ndarray) -> Array:
            return backend.to_device((table[..., None] if geometry.is_3d else table).astype(np.float32))

        pixel_in_voxels = geometry.pixel_at_origin_mm / geometry.voxel_mm
        self._response = along_columns(
            frequency_response(window or WINDOWS[spec.filter], self._length) / pixel_in_voxels
        )
        self._weights = self._slopes = None
        self._path = None if geometry.orbit else PathWeights(backend, geometry)
        if orbit := geometry.orbit:
            self._weights = along_columns(
                ray_weights(geometry) * np.cos(orbit.fan_angles(np.arange(geometry.columns)))
            )
            if geometry.is_3d and geometry.has_point_source:
                self._slopes = backend.to_device((1 / ray_slants(geometry)).astype(np.float32))

    def __call__(self, data: Array, views: slice) -> Array:
        xp, start, stop = self._backend.xp, self._before, self._before + data.shape[1]
        padded = xp.zeros((len(data), self._length, *data.shape[2:]), np.float32)
        if self._weights is not None:
            xp.multiply(data, self._weights[views], out=padded[:, start:stop])
        elif self._path:
            padded[:, start:stop] = data
            self._path.apply(padded[:, start:stop], views)
        if self._slopes is not None:
            padded[:, start:stop] *= self._slopes
        if self._spec.padding == "edge":
            seam = (stop + start + self._length) // 2
            padded[:, stop:seam] = padded[:, stop - 1 : stop]
            padded[:, seam:] = padded[:, :start] = padded[:, start : start + 1]
        spectrum = self._backend.rfftn(padded, (self._length,), (1,))
        del padded
        spectrum *= self._response
        filtered = self._backend.irfftn(spectrum, (self._length,), (1,))[:, : self._width]
        del spectrum
        return xp.ascontiguousarray(filtered)


def filtered_geometry(geometry: Geometry, spec: FbpSpec) -> Geometry:
    """With the columns of the filtered rows."""
    before, after = _tails(geometry, spec)
    return geometry.with_columns(-before, geometry.columns + after)


def _tails(geometry: Geometry, spec: FbpSpec) -> tuple[int, int]:
    """Columns to keep before and after the detector.

    A filtered row goes on past the detector's edge. An offset detector needs that part on its near side.
    Elsewhere it only reaches voxels outside the field of view, and the usual algorithm drops it.
    """
    if not (spec.clear_corners or is_offset_scan(geometry)):
        return 0, 0
    left, right = detector_reach_px(geometry)
    reach = min(grid_reach_px(geometry) + 1, (2 if spec.clear_corners else 1) * max(left, right))
    if geometry.has_point_source:
        spare = math.radians(WIDEST_FAN_DEG - 0.01) - math.atan(
            max(left, right) * geometry.nearest.pixel_mm / geometry.nearest.source_detector_mm
        )
        half_fan = min(math.radians(WIDEST_FAN_DEG / 2 - 0.01), spare)
        reach = min(
            reach, math.tan(half_fan) * geometry.nearest.source_detector_mm / geometry.nearest.pixel_mm
        )
    limit = 2 * geometry.columns
    return min(max(int(reach - left), 0), limit), min(max(int(reach - right), 0), limit)

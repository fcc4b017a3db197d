"""A fully known scan geometry with its voxel grid. docs/conventions.md has the drawing."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from trex_core.errors import InputError
from trex_core.spec.geometry import Beam

# The projector walks along one grid axis for a whole view, so no ray may run across that axis.
WIDEST_FAN_DEG = 84


@dataclass(frozen=True, kw_only=True, eq=False)
class Geometry:
    """A circular orbit and an untilted flat detector. 2D has `rows=None` and a two-axis `shape`."""

    beam: Beam
    angles_deg: np.ndarray
    columns: int
    pixel_mm: float
    center_px: float
    shape: tuple[int, ...]
    voxel_mm: float
    rows: int | None = None
    pixel_height_mm: float = math.nan
    center_row_px: float = math.nan
    source_origin_mm: float = math.inf
    source_detector_mm: float = math.inf
    center_mm: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The grid's centre as (z, y, x), also in 2D."""

    def __post_init__(self) -> None:
        if len(self.shape) != (3 if self.is_3d else 2):
            wanted = "[z, y, x], as the scan has rows" if self.is_3d else "[y, x], as the scan is one slice"
            raise InputError(f"is {list(self.shape)}, but must be {wanted}", "volume.shape")
        if self.has_point_source:
            self._check_distances()

    def _check_distances(self) -> None:
        if self.source_detector_mm < self.source_origin_mm:
            raise InputError(
                f"{self.source_detector_mm:g} is less than source_origin_mm, {self.source_origin_mm:g}, "
                "which puts the detector inside the object; measure both from the source, or swap them",
                "geometry.source_detector_mm",
            )
        if self.grid_radius_mm >= self.source_origin_mm:
            raise InputError(
                f"{self.source_origin_mm:g} puts the source inside the volume, whose corners are "
                f"{self.grid_radius_mm:g} mm from the axis; check the units, or shrink the volume",
                "geometry.source_origin_mm",
            )
        fan_deg = math.degrees(np.ptp(self.fan_angles(np.array([-0.5, self.columns - 0.5]))))
        if fan_deg > WIDEST_FAN_DEG:
            raise InputError(
                f"gives a fan of {fan_deg:.0f}°, and the limit is {WIDEST_FAN_DEG}°; "
                "check that the pixel and both distances are in mm",
                "geometry.pixel_mm",
            )

    @property
    def is_3d(self) -> bool:
        return self.rows is not None

    @property
    def has_point_source(self) -> bool:
        return self.beam != "parallel"

    @property
    def views(self) -> int:
        return len(self.angles_deg)

    @property
    def projections_shape(self) -> tuple[int, ...]:
        return (self.views, self.columns) if self.rows is None else (self.views, self.rows, self.columns)

    @property
    def magnification(self) -> float:
        return self.source_detector_mm / self.source_origin_mm if self.has_point_source else 1.0

    @property
    def grid_radius_mm(self) -> float:
        """Distance from the axis to the grid's farthest corner."""
        _, y, x = self.center_mm
        return math.hypot(
            abs(y) + self.shape[-2] * self.voxel_mm / 2, abs(x) + self.shape[-1] * self.voxel_mm / 2
        )

    def fan_angles(self, columns: np.ndarray) -> np.ndarray:
        """Radians between the ray through the axis and the rays to these columns; 0 for parallel beam."""
        offsets = (columns - self.center_px) * self.pixel_mm
        return (
            np.arctan(offsets / self.source_detector_mm) if self.has_point_source else np.zeros(len(columns))
        )

    def axis_distances_mm(self, columns: np.ndarray) -> np.ndarray:
        """Signed distance at which the rays to these columns pass the axis."""
        if self.has_point_source:
            return self.source_origin_mm * np.sin(self.fan_angles(columns))
        return (columns - self.center_px) * self.pixel_mm

    def with_views(self, views: slice | np.ndarray) -> Self:
        return replace(self, angles_deg=self.angles_deg[views])

    def with_rows(self, start: int, stop: int) -> Self:
        return replace(self, rows=stop - start, center_row_px=self.center_row_px - start)

    def with_slices(self, start: int, stop: int) -> Self:
        """The same scan on slices `start` to `stop` of the grid, which may reach beyond it."""
        z, y, x = self.center_mm
        z -= (start + stop - self.shape[0]) / 2 * self.voxel_mm
        return replace(self, shape=(stop - start, *self.shape[1:]), center_mm=(z, y, x))

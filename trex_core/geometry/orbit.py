"""A circle about the z axis with an upright detector. docs/conventions.md has the drawing."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from trex_core.errors import InputError
from trex_core.geometry.grid import Grid
from trex_core.geometry.views import Detector, Views
from trex_core.spec.geometry import Beam

# The projector walks along one grid axis for a whole view, so no ray may run across that axis.
WIDEST_FAN_DEG = 84


@dataclass(frozen=True, kw_only=True, eq=False)
class Orbit:
    beam: Beam
    angles_deg: np.ndarray
    pixel_mm: float
    center_px: float
    pixel_height_mm: float = math.nan
    center_row_px: float = math.nan
    source_origin_mm: float = math.inf
    source_detector_mm: float = math.inf

    @property
    def has_point_source(self) -> bool:
        return self.beam != "parallel"

    @property
    def magnification(self) -> float:
        return self.source_detector_mm / self.source_origin_mm if self.has_point_source else 1.0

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

    def row_height_mm(self, row: float) -> float:
        """The height at which the rays to this row pass the axis."""
        return (self.center_row_px - row) * self.pixel_height_mm / self.magnification

    def row_at(self, height_mm: float) -> float:
        """The inverse of `row_height_mm`."""
        return self.center_row_px - height_mm * self.magnification / self.pixel_height_mm

    def binned(self, columns: int, rows: int = 1) -> Self:
        """For a detector whose pixels are joined in blocks of this size, from pixel 0 on."""
        return replace(
            self,
            pixel_mm=self.pixel_mm * columns,
            center_px=(self.center_px + 0.5) / columns - 0.5,
            pixel_height_mm=self.pixel_height_mm * rows,
            center_row_px=(self.center_row_px + 0.5) / rows - 0.5 if rows > 1 else self.center_row_px,
        )

    def views(self, detector: Detector) -> Views:
        theta = np.deg2rad(np.asarray(self.angles_deg, np.float64))
        cos, sin, zero = np.cos(theta), np.sin(theta), np.zeros_like(theta)
        forward, across = np.stack([-sin, cos, zero], 1), self.pixel_mm * np.stack([cos, sin, zero], 1)
        down = np.stack([zero, zero, zero - (self.pixel_height_mm if detector.rows else self.pixel_mm)], 1)
        first, center = forward, ((detector.columns - 1) / 2 - self.center_px) * across
        if detector.rows:
            center += ((detector.rows - 1) / 2 - self.center_row_px) * down
        if self.has_point_source:
            first = -self.source_origin_mm * forward
            center += (self.source_detector_mm - self.source_origin_mm) * forward
        vectors = np.hstack([first, center, across, down]) + 0.0
        vectors.flags.writeable = False
        return Views(vectors, self.has_point_source)

    def check(self, grid: Grid, detector: Detector) -> None:
        if not self.has_point_source:
            return
        if self.source_detector_mm < self.source_origin_mm:
            raise InputError(
                f"{self.source_detector_mm:g} is less than source_origin_mm, {self.source_origin_mm:g}, "
                "which puts the detector inside the object; measure both from the source, or swap them",
                "geometry.source_detector_mm",
            )
        if grid.radius_mm >= self.source_origin_mm:
            raise InputError(
                f"{self.source_origin_mm:g} puts the source inside the volume, whose corners are "
                f"{grid.radius_mm:g} mm from the axis; check the units, or shrink the volume",
                "geometry.source_origin_mm",
            )
        fan_deg = math.degrees(np.ptp(self.fan_angles(np.array([-0.5, detector.columns - 0.5]))))
        if fan_deg > WIDEST_FAN_DEG:
            raise InputError(
                f"gives a fan of {fan_deg:.0f}°, and the limit is {WIDEST_FAN_DEG}°; "
                "check that the pixel and both distances are in mm",
                "geometry.pixel_mm",
            )

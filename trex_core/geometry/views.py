"""A flat detector, and where it and the source stand in each view. Vectors are (x, y, z) in mm."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Detector:
    columns: int
    rows: int | None = None
    """None for a scan of one slice."""


@dataclass(frozen=True, eq=False)
class Views:
    vectors_mm: np.ndarray
    """[view, 12]: the source, the detector's centre, and the steps to the next column and the next row."""
    has_point_source: bool
    """If not, the rays' direction stands in place of the source."""

    def __len__(self) -> int:
        return len(self.vectors_mm)

    @property
    def parts(self) -> np.ndarray:
        """The four vectors, as [vector, view, (x, y, z)]."""
        return self.vectors_mm.reshape(-1, 4, 3).swapaxes(0, 1)

    def project(self, points_mm: np.ndarray) -> np.ndarray:
        """[view, point, (row, column)] from the detector's centre; NaN for a point behind the source."""
        first, center, across, down = self.parts[:, :, None]
        normal = np.cross(across, down)
        rays = points_mm - first if self.has_point_source else first
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.vecdot(center - points_mm, normal) / np.vecdot(rays, normal)
            if self.has_point_source:
                reach = np.where(reach > -1, reach, np.nan)
            hits = points_mm + reach[..., None] * rays - center
        duals = np.cross(normal, across), np.cross(down, normal)
        return np.stack([np.vecdot(hits, dual) / np.vecdot(normal, normal) for dual in duals], axis=-1)

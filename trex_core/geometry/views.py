"""A flat detector, and where it and the source stand in each view. Vectors are (x, y, z) in mm."""

from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np


@dataclass(frozen=True)
class Detector:
    columns: int
    rows: int | None = None
    """None for a scan of one slice."""
    is_curved: bool = False
    """A cylinder about the source, with the column step along the arc. Scans are resampled to flat."""


@dataclass(frozen=True)
class Path:
    """The shape of a whole scan's path, which its parts remember."""

    kind: Literal["round", "helix", "lamino", "free"] = "round"
    """`round` is a circle about the z axis, or nearly one. `free` is none of the others."""
    mm_per_turn: float = 0
    turns: float = 1


@dataclass(frozen=True, eq=False)
class Views:
    vectors_mm: np.ndarray
    """[view, 12]: the source, the detector's centre, and the steps to the next column and the next row."""
    has_point_source: bool
    """If not, the rays' direction stands in place of the source."""
    path: Path = field(default_factory=Path)

    def __len__(self) -> int:
        return len(self.vectors_mm)

    @property
    def parts(self) -> np.ndarray:
        """The four vectors, as [vector, view, (x, y, z)]."""
        return self.vectors_mm.reshape(-1, 4, 3).swapaxes(0, 1)

    @property
    def forward(self) -> np.ndarray:
        """[view, (x, y, z)]: the unit direction of the ray that meets the detector squarely."""
        first, center, across, down = self.parts
        if self.has_point_source:
            normal = np.cross(across, down)
            first = normal * np.sign(np.vecdot(normal, center - first))[:, None]
        return first / np.linalg.norm(first, axis=1, keepdims=True)

    def moved(self, by_px: np.ndarray, scale: tuple[float, float] = (1, 1)) -> Self:
        """With the detector's centre moved by [..., (rows, columns)], and then its steps scaled."""
        first, center, across, down = self.parts
        center = center + by_px[..., :1] * down + by_px[..., 1:] * across
        return replace(self, vectors_mm=np.hstack([first, center, across * scale[1], down * scale[0]]) + 0.0)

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

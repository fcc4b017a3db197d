"""Which pixels of the real detector make the projector's: flat, square on, cropped and binned."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np


@dataclass(frozen=True, kw_only=True)
class Readout:
    shape: tuple[int, int]
    """Rows and columns of the real detector."""
    rows: range
    """The rows that are kept, before binning."""
    columns: range
    row_bin: int = 1
    column_bin: int = 1
    tilt_deg: float = 0
    pivot: tuple[float, float] = (0, 0)
    """(row, column) of the point that untilting leaves in place."""
    aspect: float = 1
    """Height of a pixel over its width."""
    slant_deg: float = 0
    is_curved: bool = False
    distance_px: float = math.inf
    """From the source, in columns."""
    is_linear: bool = False
    """Interpolates as the releases before 0.3.0 did."""

    @property
    def is_warped(self) -> bool:
        return bool(self.tilt_deg or self.slant_deg or self.is_curved)

    @property
    def only_crops(self) -> bool:
        return not self.is_warped and self.row_bin == self.column_bin == 1

    def about(self, column: float) -> Self:
        """With the axis at this column. A flat detector needs more columns to hold a curved one's rays."""
        columns = self.columns
        if self.is_curved:
            first, last = column + self.distance_px * np.tan(
                (np.array([columns[0], columns[-1]]) - column) / self.distance_px
            )
            columns = range(round(first), round(last) + 1)
        return replace(self, pivot=(self.pivot[0], column), columns=columns)

    def sources(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns of the real detector that these of the ideal one stand for."""
        down, right = (rows - self.pivot[0]) * self.aspect, columns - self.pivot[1]
        if self.slant_deg:
            slant = math.radians(self.slant_deg)
            stretch = 1 / (math.cos(slant) - right * math.sin(slant) / self.distance_px)
            down, right = down * stretch * math.cos(slant), right * stretch
        if self.is_curved:
            fan = np.arctan(right / self.distance_px)
            down, right = down * np.cos(fan), fan * self.distance_px
        cos, sin = math.cos(math.radians(self.tilt_deg)), math.sin(math.radians(self.tilt_deg))
        down, right = down * cos + right * sin, right * cos - down * sin
        return self.pivot[0] + down / self.aspect, self.pivot[1] + right

    @property
    def binned_shape(self) -> tuple[int, int]:
        return len(self.rows) // self.row_bin, len(self.columns) // self.column_bin

    def binned_row(self, row: float) -> float:
        return (row - self.rows.start + 0.5) / self.row_bin - 0.5

    def binned_column(self, column: float) -> float:
        return (column - self.columns.start + 0.5) / self.column_bin - 0.5

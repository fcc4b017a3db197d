"""Resamples the real detector onto the one that the projector knows: untilted, cropped and binned."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, kw_only=True)
class Detector:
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

    @property
    def binned_shape(self) -> tuple[int, int]:
        return len(self.rows) // self.row_bin, len(self.columns) // self.column_bin

    def binned_row(self, row: float) -> float:
        return (row - self.rows.start + 0.5) / self.row_bin - 0.5

    def binned_column(self, column: float) -> float:
        return (column - self.columns.start + 0.5) / self.column_bin - 0.5

    def source_rows(self, start: int, stop: int) -> slice:
        """The real rows from which binned rows `start` to `stop` are made."""
        first, end = (self.rows.start + row * self.row_bin for row in (start, stop))
        if self.tilt_deg:
            corners, _ = self._sources(
                np.array([first, end - 1]), np.array([self.columns[0], self.columns[-1]])
            )
            first, end = int(corners.min()), min(int(corners.max()) + 2, self.shape[0])
        return slice(first, end)

    def resampler(self, start: int, stop: int) -> Callable[[np.ndarray], np.ndarray]:
        """A function from `source_rows(start, stop)` of some views to those binned rows."""
        width = self.binned_shape[1] * self.column_bin
        columns = slice(self.columns.start, self.columns.start + width)
        if not self.tilt_deg:
            return lambda values: self._binned(values[:, :, columns])
        band = self.source_rows(start, stop)
        rows = self.rows.start + np.arange(start * self.row_bin, stop * self.row_bin)
        y, x = self._sources(rows, np.arange(columns.start, columns.stop))
        top, left = y.astype(np.intp), x.astype(np.intp)
        down, across = (y - top).astype(np.float32), (x - left).astype(np.float32)
        upper = (top - band.start) * self.shape[1] + left
        lower = upper + np.where(top + 1 < band.stop, self.shape[1], 0)
        right = left + 1 < self.shape[1]
        pairs = [(row, row + right) for row in (upper, lower)]

        def untilted(values: np.ndarray) -> np.ndarray:
            flat = values.reshape(len(values), -1)
            above, below = (_mix(flat.take(a, axis=1), flat.take(b, axis=1), across) for a, b in pairs)
            return self._binned(_mix(above, below, down))

        return untilted

    def _sources(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where on the real detector these untilted pixels lie, moved onto its edge if they miss it."""
        cos, sin = math.cos(math.radians(self.tilt_deg)), math.sin(math.radians(self.tilt_deg))
        down, right = (rows[:, None] - self.pivot[0]) * self.aspect, columns - self.pivot[1]
        y = self.pivot[0] + (down * cos + right * sin) / self.aspect
        x = self.pivot[1] + right * cos - down * sin
        return y.clip(0, self.shape[0] - 1), x.clip(0, self.shape[1] - 1)

    def _binned(self, values: np.ndarray) -> np.ndarray:
        if self.row_bin == self.column_bin == 1:
            return values
        rows = sum(values[:, row :: self.row_bin] for row in range(self.row_bin))
        total = sum(np.asarray(rows)[:, :, column :: self.column_bin] for column in range(self.column_bin))
        return np.asarray(total) / np.float32(self.row_bin * self.column_bin)


def _mix(first: np.ndarray, second: np.ndarray, share: np.ndarray) -> np.ndarray:
    second -= first
    second *= share
    second += first
    return second

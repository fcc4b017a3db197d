"""Resamples the real detector onto the one that the projector knows: flat, square on, cropped and binned."""

from dataclasses import dataclass

import numpy as np

from trex_core.geometry.readout import Readout
from trex_core.preprocess.step import Correction, Step


@dataclass
class Resampling(Step):
    readout: Readout
    domain = None

    def rows_after(self, count: int) -> int:
        return self.readout.binned_shape[0]

    def source_rows(self, rows: slice, count: int) -> slice:
        first, end = (self.readout.rows.start + row * self.readout.row_bin for row in (rows.start, rows.stop))
        if self.readout.is_warped:
            corners, _ = self._sources(np.array([first, end - 1]), np.array(self.readout.columns))
            first, end = int(corners.min()), min(int(corners.max()) + 2, self.readout.shape[0])
        return slice(first, end)

    def for_rows(self, rows: slice, source: slice) -> Correction:
        width = self.readout.binned_shape[1] * self.readout.column_bin
        columns = slice(self.readout.columns.start, self.readout.columns.start + width)
        if not self.readout.is_warped:
            return lambda values, _views: self._binned(values[:, :, columns])
        real = self.readout.rows.start + np.arange(
            rows.start * self.readout.row_bin, rows.stop * self.readout.row_bin
        )
        y, x = self._sources(real, np.arange(columns.start, columns.stop))
        top, left = y.astype(np.intp), x.astype(np.intp)
        down, across = (y - top).astype(np.float32), (x - left).astype(np.float32)
        upper = (top - source.start) * self.readout.shape[1] + left
        lower = upper + np.where(top + 1 < source.stop, self.readout.shape[1], 0)
        right = left + 1 < self.readout.shape[1]
        pairs = [(row, row + right) for row in (upper, lower)]

        def untilted(values: np.ndarray, _views: np.ndarray) -> np.ndarray:
            flat = values.reshape(len(values), -1)
            above, below = (_mix(flat.take(a, axis=1), flat.take(b, axis=1), across) for a, b in pairs)
            return self._binned(_mix(above, below, down))

        return untilted

    def _sources(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Moved onto the real detector's edge, if they miss it."""
        y, x = self.readout.sources(rows[:, None], columns)
        return y.clip(0, self.readout.shape[0] - 1), x.clip(0, self.readout.shape[1] - 1)

    def _binned(self, values: np.ndarray) -> np.ndarray:
        if self.readout.row_bin == self.readout.column_bin == 1:
            return values
        rows = sum(values[:, row :: self.readout.row_bin] for row in range(self.readout.row_bin))
        total = sum(
            np.asarray(rows)[:, :, column :: self.readout.column_bin]
            for column in range(self.readout.column_bin)
        )
        return np.asarray(total) / np.float32(self.readout.row_bin * self.readout.column_bin)


def _mix(first: np.ndarray, second: np.ndarray, share: np.ndarray) -> np.ndarray:
    second -= first
    second *= share
    second += first
    return second

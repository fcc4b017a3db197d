"""Resamples the real detector onto the one that the projector knows: flat, square on, cropped and binned."""

from dataclasses import dataclass

import numpy as np

from trex_core.geometry.readout import Readout
from trex_core.preprocess.step import Correction, Step

_LOBES = 3  # of Lanczos's kernel. Linear interpolation blurs and correlates the noise, which costs 2 dB.
_FRACTIONS = 256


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
            first = max(int(corners.min()) + 1 - _LOBES, 0)
            end = min(int(corners.max()) + 1 + _LOBES, self.readout.shape[0])
        return slice(first, end)

    def for_rows(self, rows: slice, source: slice) -> Correction:
        width = self.readout.binned_shape[1] * self.readout.column_bin
        columns = slice(self.readout.columns.start, self.readout.columns.start + width)
        if not self.readout.is_warped:
            return lambda values, _views: self._binned(values[:, :, columns])
        real = self.readout.rows.start + np.arange(
            rows.start * self.readout.row_bin, rows.stop * self.readout.row_bin
        )
        ideal = np.arange(columns.start, columns.stop)
        if self.readout.is_linear:
            return self._bilinear(*self._sources(real, ideal), source)
        # Each ideal column is a straight line on the real detector, so it takes two passes.
        y, x = self.readout.sources(np.array([[0.0], [1.0]]), ideal)
        y, x = np.broadcast_arrays(y, x)
        x = x[0] + (np.arange(source.start, source.stop)[:, None] - y[0]) * (x[1] - x[0]) / (y[1] - y[0])
        table = _weights()
        along_rows = _Pass(x, (len(x), self.readout.shape[1]), 1, table)
        if self.readout.shape[0] == 1:
            return lambda values, _views: self._binned(along_rows(values))
        along_columns = _Pass(self._sources(real, ideal)[0] - source.start, x.shape, 0, table)
        return lambda values, _views: self._binned(along_columns(along_rows(values)))

    def _bilinear(self, y: np.ndarray, x: np.ndarray, source: slice) -> Correction:
        from scipy import ndimage

        places = np.broadcast_arrays(y - source.start, x)
        return lambda values, _views: self._binned(
            np.stack([ndimage.map_coordinates(image, places, order=1, mode="nearest") for image in values])
        )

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


def _weights() -> np.ndarray:
    """[fraction, tap]"""
    away = np.arange(1 - _LOBES, _LOBES + 1) - np.linspace(0, 1, _FRACTIONS + 1)[:, None]
    weights = np.sinc(away) * np.sinc(away / _LOBES)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


class _Pass:
    """Reads images of `shape` at `places` along one axis. The edges are continued."""

    def __init__(self, places: np.ndarray, shape: tuple[int, ...], axis: int, table: np.ndarray) -> None:
        places = places.clip(0, shape[axis] - 1)
        index = [np.arange(len(places))[:, None], np.arange(places.shape[1])]
        index[axis] = places.astype(np.intp) + _LOBES
        width = shape[1] + 2 * _LOBES * axis
        self._nearest = (index[0] * width + index[1]).astype(np.int32).ravel()
        self._fractions = np.rint(places % 1 * _FRACTIONS).astype(np.uint16).ravel()
        self._padding = [(0, 0), *[(_LOBES, _LOBES) if k == axis else (0, 0) for k in (0, 1)]]
        self._stride, self._table, self._shape = 1 if axis else width, table, places.shape

    def __call__(self, values: np.ndarray) -> np.ndarray:
        from trex_core.backends.cpu.threads import run_parallel
        from trex_core.backends.cpu.warp import resample

        images = np.pad(values.astype(np.float32, copy=False), self._padding, "edge").reshape(len(values), -1)
        out = np.empty((len(values), len(self._nearest)), np.float32)
        run_parallel(
            resample, len(out), images, self._nearest, self._fractions, self._stride, self._table, out
        )
        return out.reshape(len(out), *self._shape)

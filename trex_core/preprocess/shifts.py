"""Moves each view back by its own shift."""

import math

import numpy as np

from trex_core.preprocess.step import Step

_LOBES = 3  # of the Lanczos kernel: linear interpolation would blur each view by another amount


class ViewShifts(Step):
    domain = "line_integrals"

    def __init__(self, positions: np.ndarray, shifts: np.ndarray) -> None:
        """`shifts` is [view, (rows, columns)], by which each image lies too far on."""
        self._positions, self._shifts = positions, shifts
        self.halo_rows = math.ceil(np.abs(shifts[:, 0]).max()) + _LOBES

    def apply(self, values: np.ndarray, views: np.ndarray, rows: slice) -> np.ndarray:
        return moved_back(values, self._shifts[np.searchsorted(self._positions, views)])


def moved_back(images: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """[view, row, column]. The edges are continued."""
    out = np.empty_like(images)
    for view, (image, shift) in enumerate(zip(images, shifts, strict=True)):
        for axis in (0, 1):
            taps = math.floor(shift[axis]) + np.arange(1 - _LOBES, _LOBES + 1)
            weights = np.sinc(taps - shift[axis]) * np.sinc((taps - shift[axis]) / _LOBES)
            places = np.arange(image.shape[axis])
            if len(places) > 1:
                shares = (weights / weights.sum()).astype(np.float32)
                image = np.sum(
                    [
                        w * image.take(places + t, axis, mode="clip")
                        for t, w in zip(taps, shares, strict=True)
                    ],
                    axis=0,
                )
        out[view] = image
    return out

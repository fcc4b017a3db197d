"""The centre at which one small, piecewise smooth image explains all views best.

It costs some thirty reconstructions, but needs no opposite rays and no air, so it serves sparse, noisy and
truncated scans.
"""

import math

import numpy as np

from trex_core.backends.devices import open_backend
from trex_core.geometry import Geometry
from trex_core.methods.orders import Subsets
from trex_core.scans.calibration.center import Center

_COLUMNS = (32, 64, 128, 256)  # of each level, at most
_MOST_VIEWS, _SWEEPS = 120, 8
_COLUMNS_A_VIEW = 8  # a finer image would explain the views at any centre
_WIDER = 1.6  # the grid over the detector, for an object that is cut off
_SMOOTHING = 0.1  # of a typical voxel; a third of it or three times it finds the same
_CLEAR = 0.7  # of the misfit at a typical wrong centre
_ERROR = 0.1  # of the distance at which the misfit doubles: two standard errors in seeded trials


def center_by_consistency(sinogram: np.ndarray, angles_deg: np.ndarray, distance_px: float) -> Center | None:
    """From line integrals [view, column]. `distance_px` is to the source, and infinite in a parallel beam."""
    views = np.argsort(angles_deg)[:: math.ceil(len(angles_deg) / _MOST_VIEWS)]
    best: Center | None = None
    for bin in sorted({math.ceil(sinogram.shape[1] / most) for most in _COLUMNS}, reverse=True):
        level = _Level(sinogram[views], angles_deg[views], distance_px, bin)
        if best is None:
            tried = np.arange(0.25, 0.76, 1 / level.columns) * level.columns - 0.5
            misfits = [level.misfit(column) for column in tried]
            if not min(misfits) < _CLEAR * np.median(misfits):
                return None
            column = float(tried[np.argmin(misfits)])
        elif level.columns > _COLUMNS_A_VIEW * len(views):
            break
        else:
            column = (best.column + 0.5) / bin - 0.5
        found = level.nearest_minimum(column)
        if found is None:
            break
        best = Center((found[0] + 0.5) * bin - 0.5, found[1] * bin, "one image explains all views best there")
    return best


class _Level:
    def __init__(self, sinogram: np.ndarray, angles_deg: np.ndarray, distance_px: float, bin: int) -> None:
        self.columns, distance = sinogram.shape[1] // bin, distance_px / bin
        rays = sinogram[:, : self.columns * bin].reshape(len(sinogram), -1, bin).mean(axis=2)
        self._rays = np.ascontiguousarray(rays - min(np.quantile(rays, 0.02), 0), np.float32)
        self._geometry = Geometry.circular(
            beam="parallel" if math.isinf(distance) else "fan",
            angles_deg=angles_deg,
            columns=self.columns,
            pixel_mm=1,
            center_px=self.columns / 2,
            source_origin_mm=distance,
            source_detector_mm=distance,
            shape=(int(min(_WIDER * self.columns, 1.3 * distance)),) * 2,
            voxel_mm=1,
        )
        self._order = Subsets(angles_deg).order(0)

    def misfit(self, column: float) -> float:
        with open_backend("cpu") as backend:
            projector = backend.projector(self._geometry.changed(center_px=column))
        image = np.ones(projector.volume_shape, np.float32)
        step = 1 / np.maximum(projector.forward(image), 1)
        image.fill(0)
        for _ in range(_SWEEPS):
            squares = projector.sart_sweep(image, self._rays, self._order, step)
            image = _smoothed(image, _SMOOTHING * float(self._rays.max()) / self.columns + 1e-30)
        return float(squares)

    def nearest_minimum(self, column: float) -> tuple[float, float] | None:
        """And its error."""
        low, middle, high = (self.misfit(column + side / 2) for side in (-1, 0, 1))
        for _ in range(6):
            if middle < min(low, high):
                bend, shift = 2 * (low - 2 * middle + high), (low - high) / (low - 2 * middle + high) / 4
                doubling = math.sqrt(max(middle / bend - shift**2, 0))
                return column + shift, math.hypot(_ERROR * doubling, 0.04)
            column += 0.5 if high < low else -0.5
            if high < low:
                low, middle, high = middle, high, self.misfit(column + 0.5)
            else:
                low, middle, high = self.misfit(column - 0.5), low, middle
        return None


def _smoothed(image: np.ndarray, weight: float) -> np.ndarray:
    """A few steps of Chambolle's projection for total variation."""
    dual, smooth = np.zeros((2, *image.shape), np.float32), image
    for _ in range(6):
        dual[0, :-1] += 0.24 * np.diff(smooth, axis=0)
        dual[1, :, :-1] += 0.24 * np.diff(smooth, axis=1)
        dual /= np.maximum(np.sqrt(dual[0] ** 2 + dual[1] ** 2) / np.float32(weight), 1)
        smooth = image + dual[0] + dual[1]
        smooth[1:] -= dual[0, :-1]
        smooth[:, 1:] -= dual[1, :, :-1]
    return smooth

"""The centre, roll and slant from a full turn.

The mean of all views is the projection of the object spun about the axis, and so is its own mirror image.
That is exact in any beam, in laminography and for a truncated object, and it averages all views' noise.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from trex_core.geometry.coverage import find_coverage
from trex_core.geometry.readout import Readout
from trex_core.preprocess.chain import Chain

CENTER, ROLL, SLANT = range(3)
_MOST_VIEWS, _MOST_COLUMNS, _MOST_POINTS = 180, 512, 6000
_BLURS = (4, 2, 1.2)  # pixels: a blurred image finds its mirror image from afar
_BACKGROUND = 4  # times the blur: what is smoother than this may be uneven air
_BLOCKS = 6  # a side: they are large enough to err independently


class Fit(NamedTuple):
    values: np.ndarray
    """The axis's column on the real detector, and the roll and the slant in degrees."""
    errors: np.ndarray
    """About two standard errors."""
    mismatch: float
    """From 0 for a perfect mirror image to 1 for none."""


@dataclass
class MeanView:
    readout: Readout
    image: np.ndarray
    """Of the real detector's kept columns and all its rows, binned."""
    bins: tuple[int, int]

    @classmethod
    def of(cls, chain: Chain, angles_deg: np.ndarray) -> "MeanView":
        readout, order = chain.readout, np.argsort(angles_deg % 360)
        # Evenly spread and of an even count, so that each view has one nearly opposite.
        views = np.sort(order[np.unique(np.arange(_MOST_VIEWS) * len(order) // _MOST_VIEWS)])
        across = math.ceil(len(readout.columns) / _MOST_COLUMNS)
        bins = min(across, readout.shape[0]), across
        plain = Readout(
            shape=readout.shape,
            rows=range(readout.shape[0]),
            columns=readout.columns,
            row_bin=bins[0],
            column_bin=across,
        )
        chain, total = replace(chain, readout=plain), np.zeros(plain.binned_shape)
        shares = find_coverage(angles_deg[views], 360).shares_deg / 360
        for part in np.array_split(np.arange(len(views)), 1 + len(views) * total.size // 2**22):
            total += np.tensordot(
                shares[part].astype(np.float32), chain.line_integrals(views[part], 0, len(total)), 1
            )
        return cls(readout, total, bins)

    def rough_center(self) -> float:
        """From the correlation of the image with its mirror image, for every centre at once."""
        slopes = np.diff(self._features(2), axis=1)
        width = slopes.shape[1]
        spectrum, power = (np.fft.rfft(values, 2 * width) for values in (slopes, slopes**2))
        match = -np.fft.irfft((spectrum**2).sum(axis=0))
        energy = np.fft.irfft(power.sum(axis=0) * np.fft.rfft(np.ones(width), 2 * width))
        twice = np.arange(width // 4, 2 * width - width // 4)
        best = twice[np.argmax(match[twice] / (energy[twice] + 0.1 * energy.max() + 1e-300))]
        return float(self.readout.columns.start + (best / 2 + 1) * self.bins[1] - 0.5)

    def fit(self, start: np.ndarray, free: list[int], blurs: tuple[float, ...] = _BLURS) -> Fit | None:
        """Gauss and Newton's method on the `free` values. None if the image has nothing to go by."""
        from scipy import ndimage

        values, fit = np.array(start, float), None
        steps = np.diag([0.05 * self.bins[1], 0.02, 0.1])
        for blur in blurs:
            spline = ndimage.spline_filter(self._features(blur), mode="nearest")
            rows, offsets, blocks = self._points(values)
            if len(offsets) < 6:
                return None
            for _ in range(3):
                right, left = self._sides(spline, values, rows, offsets)
                slopes = np.array(
                    [
                        np.subtract(*self._sides(spline, values + steps[k], rows, offsets)) - (right - left)
                        for k in free
                    ]
                )
                slopes /= steps.diagonal()[free, None]
                normal = slopes @ slopes.T
                if not np.isfinite(normal).all() or np.linalg.matrix_rank(normal) < len(free):
                    return None
                change = np.linalg.solve(normal, slopes @ (left - right))
                values[free] += change
                residual = right - left + change @ slopes
                if (
                    not (np.abs(values[1:]) < 25).all()
                    or abs(values[CENTER] - start[CENTER]) > len(self.readout.columns) / 8
                ):
                    return None
                if (np.abs(change) < steps.diagonal()[free] / 2).all():
                    break
            pulls = np.linalg.solve(normal, [np.bincount(blocks, slope * residual) for slope in slopes])
            errors = np.zeros(3)
            errors[free] = 2.5 * np.linalg.norm(pulls, axis=1)
            fit = Fit(
                values.copy(), errors, float(residual @ residual / (right @ right + left @ left + 1e-300))
            )
        return fit

    def _features(self, blur: float) -> np.ndarray:
        from scipy import ndimage

        sharp = ndimage.gaussian_filter(self.image, blur, mode="nearest")
        # Down the rows too, which keeps level edges; they show the roll best.
        return sharp - ndimage.gaussian_filter(sharp, _BACKGROUND * blur, mode="nearest")

    def _points(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Rows and distances from the axis at which both sides lie on the detector, and their blocks."""
        columns, height = self.readout.columns, self.readout.shape[0]
        reach = min(values[CENTER] - columns.start, columns.stop - 1 - values[CENTER])
        lean = abs(math.radians(values[ROLL]))
        offsets = np.arange(self.bins[1], reach - 3 * self.bins[1] - lean * height / 2, float(self.bins[1]))
        margin = min(lean * reach + 2 * self.bins[0], (height - 1) / 2)
        rows = np.linspace(
            margin, height - 1 - margin, min(len(self.image), max(_MOST_POINTS // max(len(offsets), 1), 1))
        )
        down, across = np.indices((len(rows), len(offsets)))
        tall = min(_BLOCKS, max(len(self.image) // 8, 1))
        wide = _BLOCKS if tall > 2 else 2 * _BLOCKS
        blocks = down * tall // len(rows) * wide + across * wide // max(len(offsets), 1)
        return rows[down].ravel(), offsets[across].ravel(), blocks.ravel()

    def _sides(
        self, spline: np.ndarray, values: np.ndarray, rows: np.ndarray, offsets: np.ndarray
    ) -> np.ndarray:
        from scipy import ndimage

        center, roll, slant = values
        readout = replace(self.readout, pivot=(self.readout.pivot[0], center), tilt_deg=roll, slant_deg=slant)
        y, x = readout.sources(rows, center + np.array([offsets, -offsets]))
        places = np.broadcast_arrays(
            (y + 0.5) / self.bins[0] - 0.5, (x - readout.columns.start + 0.5) / self.bins[1] - 0.5
        )
        return ndimage.map_coordinates(spline, places, mode="nearest", prefilter=False)

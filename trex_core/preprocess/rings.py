"""Measures the stripes of the sinograms, which become rings in the image."""

from collections.abc import Iterable

import numpy as np

ARCS = 6
"""The views are averaged in this many arcs. A stripe shows in all of them, and a feature in only a few."""


def stripes(arc_means: Iterable[np.ndarray]) -> np.ndarray:
    """[row, column] to subtract from every view, from the mean line integrals of each arc."""
    return np.median([_narrow_part(mean) for mean in arc_means], axis=0).astype(np.float32)


def _narrow_part(image: np.ndarray) -> np.ndarray:
    from scipy import ndimage

    half = max(4, image.shape[1] // 80)

    def median(values: np.ndarray) -> np.ndarray:
        # SciPy's median is many times faster in one dimension.
        padded = np.pad(values, [(0, 0), (half, half)], "reflect")
        return ndimage.median_filter(padded.ravel(), 2 * half + 1).reshape(padded.shape)[:, half:-half]

    # On a slope a median follows the stripes too, so the slope is taken off first.
    slope = median(np.gradient(median(image), axis=1)) if image.shape[1] > 1 else 0 * image
    level = image - np.cumsum(ndimage.uniform_filter1d(slope, half | 1, axis=1), axis=1)
    return level - median(level)

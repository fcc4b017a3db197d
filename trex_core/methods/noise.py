"""The noise in projections."""

import math

import numpy as np

_MEDIAN_OF_A_SIGMA = 0.6745


def noise_level(rays: np.ndarray, where: np.ndarray | None = None) -> float:
    """The standard deviation, from the median of second differences along axis 1, which edges hardly move.

    `where` marks the rays that count.
    """
    bends = np.abs(np.diff(rays, 2, axis=1))
    bends = bends if where is None else bends[where[:, 1:-1]]
    return float(np.median(bends)) / _MEDIAN_OF_A_SIGMA / math.sqrt(6) if bends.size else 0.0

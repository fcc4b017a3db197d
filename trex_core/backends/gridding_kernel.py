"""The Kaiser-Bessel kernel by which every back end spreads a frequency over 4 × 4 cells."""

import functools
import math

import numpy as np

TAPS, HALO = 4, 2
STEPS = 1024
"""Places between two cells. Rounding to them adds less error than the kernel's own, which is 0.2%."""
OVERSAMPLING = 1.5
# Beatty, Nishimura and Pauly's shape for this width and oversampling (IEEE Trans. Med. Imaging 24, 2005).
_SHAPE = math.pi * math.sqrt((TAPS / OVERSAMPLING * (OVERSAMPLING - 0.5)) ** 2 - 0.8)


@functools.cache
def tap_table() -> np.ndarray:
    """[step, 2·TAPS]: the weights of the cells from the one before the nearest below, each twice."""
    distances = np.arange(TAPS) - 1 - np.arange(STEPS)[:, None] / STEPS
    weights = np.i0(_SHAPE * np.sqrt(1 - (2 * distances / TAPS) ** 2))
    return np.repeat(weights / _transform(np.zeros(1)), 2, axis=1).astype(np.float32)


def shading(positions: np.ndarray) -> np.ndarray:
    """What the kernel multiplies the image by, at these shares of the grid's period from its middle."""
    return _transform(positions) / _transform(np.zeros(1))


def _transform(positions: np.ndarray) -> np.ndarray:
    root = np.sqrt(_SHAPE**2 - (np.pi * TAPS * positions) ** 2)
    return TAPS * np.sinh(root) / root

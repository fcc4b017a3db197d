"""Finds the pixels of a detector that do not respond as they should."""

from collections.abc import Iterable

import numpy as np


def median_of_five(image: np.ndarray) -> np.ndarray:
    """Along each row. Several times faster than a general median filter."""
    width = image.shape[-1]
    padded = np.pad(image, [(0, 0)] * (image.ndim - 1) + [(2, 2)], "reflect")
    a, b, c, d, e = (padded[..., shift : shift + width] for shift in range(5))
    f = np.maximum(np.minimum(a, b), np.minimum(c, d))
    g = np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.maximum(np.minimum(e, f), np.minimum(np.maximum(e, f), g))


def without_gain(gain: np.ndarray) -> np.ndarray:
    """Pixels for which flat minus dark is too small to divide by."""
    gain = np.nan_to_num(gain, nan=0, posinf=0, neginf=0)
    return gain <= np.maximum(0.05 * median_of_five(gain), 0.002 * max(np.percentile(gain[::4], 95), 0))


def erratic(views: Iterable[np.ndarray]) -> np.ndarray:
    """Pixels that are black, or a bright spike, in over a sixth of these images of transmission."""
    faults, calms = [], []
    for image in views:
        # A pixel at the side is compared with the next two.
        padded = np.pad(image, [(0, 0), (2, 2)], "reflect")[:, np.r_[0, 2 : image.shape[1] + 2, -1]]
        darker, brighter = (
            np.minimum(padded[:, :-2], padded[:, 2:]),
            np.maximum(padded[:, :-2], padded[:, 2:]),
        )
        # Its two neighbours must agree, or this is an edge or mere noise.
        calm = (darker > 0.01) & (brighter < 1.25 * darker)
        calms.append(calm)
        faults.append(calm & ((image <= 0) | (image > 1.2 * brighter + 4 * (brighter - darker))))
    faulty, quiet = (np.sum(masks, axis=0, dtype=np.uint8) for masks in (faults, calms))
    return np.logical_and(faulty > max(len(faults) / 6, 4), quiet > 0.75 * len(calms))


def dead_or_hot(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """From each pixel's least and greatest transmission over views from all round the scan.

    A thin feature on the axis also stays in one column, so a pixel must be beyond what matter can do:
    brighter than air, black beside light, or frozen while its neighbours change.
    """
    near_low, near_high = median_of_five(low), median_of_five(high)
    hot = (low > 1.3) & (low > 1.3 * near_high)
    dead = (high < 0.02 * near_low) & (near_low > 0.02)
    swing = high - low
    frozen = (swing == 0) & (median_of_five(swing) > 0)
    frozen &= (low > near_high + 0.02) | (high < near_low - 0.02) | (median_of_five(swing) > 0.1)
    black = high <= 0
    border = (
        np.logical_and.accumulate(black, axis=1) | np.logical_and.accumulate(black[:, ::-1], axis=1)[:, ::-1]
    )
    return hot | dead | frozen | border

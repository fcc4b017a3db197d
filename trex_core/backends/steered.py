"""What the back ends share of the automatic method's prior, a total variation that follows edges."""

import math

import numpy as np

UNIT = 16384
"""What stands for 1 in the prior's int16 arrays."""
DUAL_STEP = {2: 0.2, 3: 0.12}
"""By dimensions: just under 2 / ‖M·D‖²."""
SATURATION = 0.05
"""Keeps some smoothing across the strongest edges, which would otherwise ring."""
GUIDE_CHANNELS = {2: 4, 3: 7}
"""By dimensions: the lower triangle of M, row by row, and then the histogram term h."""


def channel_length(shape: tuple[int, ...]) -> int:
    """A channel holds a plane of zeros, the flat volume, and more zeros, so that kernels need no bounds.

    The tail also keeps the channels of a power-of-two volume out of each other's cache sets.
    """
    return math.prod(shape[1:]) + math.prod(shape) + 160


def window(width: float, size: int) -> np.ndarray:
    """The taps, which sum to 1, of a Gaussian of `width` voxels along an axis of `size` voxels."""
    reach = min(math.ceil(2 * width), size - 1)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    return (taps / taps.sum()).astype(np.float32)

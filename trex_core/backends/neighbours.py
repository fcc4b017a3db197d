"""Which neighbours each prior compares, and the constants that the kernels of every device share."""

import itertools

import numpy as np

DUAL_LIMIT = 32767
"""The dual variable is bounded, so it is stored as int16 with its bound at this value."""
FAIR_A, FAIR_B = 0.0558, 1.6395
"""The Fair potential's slope is t·(1 + a·|t/δ|) / (1 + b·|t/δ|)."""


def neighbour_offsets(shape: tuple[int, ...], diagonals: bool) -> np.ndarray:
    """int64 [direction, axis]: the step to one of each pair of opposite neighbours.

    An axis of one voxel has no neighbours, so a volume of one slice has the prior of an image.
    """
    steps = itertools.product(*((-1, 0, 1) if size > 1 else (0,) for size in shape))
    forward = [step for step in steps if step > (0,) * len(shape)]
    offsets = [step for step in forward if diagonals or np.count_nonzero(step) == 1]
    return np.array(offsets, np.int64).reshape(len(offsets), len(shape))

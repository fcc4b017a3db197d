"""The first image, and the scales that are read from it and from the data."""

import math

import numpy as np

from trex_core.analytic import filtered_back_projection
from trex_core.methods.automatic.sampling import widest_gap_voxels
from trex_core.methods.base import Problem
from trex_core.methods.orders import Subsets
from trex_core.methods.row_action import row_sums
from trex_core.projectors.base import Array
from trex_core.spec.analytic import FbpSpec

_WIDEST_GAP_FOR_FBP = 4.0
_FULLY_RELAXED_VIEWS = 40
_BLOCKS = 128


def first_image(problem: Problem) -> Array:
    """Filtered back-projection where the views are dense and every ray counts, else one sweep of SART."""
    projector, xp = problem.projector, problem.backend.xp
    counted = xp.sign(problem.load_weights()) if problem.has_weights else None
    if counted is not None and bool(counted.all()):
        counted = None
    if counted is None and widest_gap_voxels(projector.geometry) <= _WIDEST_GAP_FOR_FBP:
        spec = FbpSpec(filter="hann", clear_corners=True)
        return filtered_back_projection(problem.backend, projector, problem.data, spec)
    step = row_sums(problem)
    xp.maximum(step, 1, out=step)
    relaxation = min(math.sqrt(_FULLY_RELAXED_VIEWS / len(step)), 1)
    xp.divide(np.float32(relaxation), step, out=step)
    image = xp.zeros(projector.volume_shape, np.float32)
    projector.sart_sweep(
        image, problem.data, Subsets(projector.geometry.angles_deg).order(0), step, root=counted
    )
    return image


def typical_value(image: np.ndarray) -> float:
    """The mean value, weighted by mass so that air does not count, of blocks in which noise averages out."""
    side = max(min(image.shape[:2]) // _BLOCKS, 1)
    rows, columns = image.shape[0] // side, image.shape[1] // side
    blocks = image[: rows * side, : columns * side].reshape(rows, side, columns, side, -1)
    means = np.abs(blocks.mean(axis=(1, 3), dtype=np.float64))
    return float((means**2).sum() / means.sum()) if means.any() else 0.0


def noise_level(data: np.ndarray) -> float:
    """The standard deviation of the rays that cross the object, from the median of second differences."""
    ripple = np.abs(np.diff(data, 2, axis=1))[np.abs(data[:, 1:-1]) >= np.abs(data).mean()]
    return float(np.median(ripple)) / 0.6745 / math.sqrt(6) if ripple.size else 0.0

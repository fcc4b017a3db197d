"""The image that a run starts from."""

import math

import numpy as np

from trex_core.backends.projector import Array
from trex_core.methods.automatic.sampling import widest_gap_voxels
from trex_core.methods.base import Problem
from trex_core.methods.fbp import filtered_back_projection
from trex_core.methods.fbp.options import FbpSpec
from trex_core.methods.orders import Subsets
from trex_core.methods.row_action import row_sums

_WIDEST_GAP_FOR_FBP = 4.0
_FULLY_RELAXED_VIEWS = 40


def first_image(problem: Problem) -> Array:
    """Filtered back-projection where the views are dense and every ray counts, else one sweep of SART."""
    projector, xp = problem.projector, problem.backend.xp
    counted = problem.load_weights() if problem.has_weights else None
    if counted is not None:
        counted = None if bool(counted.all()) else xp.sign(counted, out=counted)
    if counted is None and widest_gap_voxels(problem.whole) <= _WIDEST_GAP_FOR_FBP:
        spec = FbpSpec(filter="hann", clear_corners=True)
        return filtered_back_projection(problem, spec)
    step = row_sums(problem)
    xp.maximum(step, 1, out=step)
    relaxation = min(math.sqrt(_FULLY_RELAXED_VIEWS / len(step)), 1)
    xp.divide(np.float32(relaxation), step, out=step)
    image = xp.zeros(projector.volume_shape, np.float32)
    projector.sart_sweep(
        image, problem.data, Subsets(projector.geometry.angles_deg).order(0), step, root=counted
    )
    return image

"""The image that a run starts from."""

import math
from dataclasses import replace

import numpy as np

from trex_core.backends.projector import Array
from trex_core.methods.automatic import tuning
from trex_core.methods.automatic.sampling import has_dense_views
from trex_core.methods.base import Problem
from trex_core.methods.fbp import filtered_back_projection
from trex_core.methods.fbp.options import FbpSpec
from trex_core.methods.orders import Subsets
from trex_core.methods.row_action import row_sums


def first_image(problem: Problem) -> Array:
    """Filtered back-projection where the views are dense and every ray counts, else one sweep of SART."""
    counted = _counted(problem)
    if counted is None and has_dense_views(problem.whole):
        return filtered_back_projection(problem, FbpSpec(filter="hann"))
    return _one_sweep(problem, counted)


def sharp_image(problem: Problem) -> Array:
    """Filtered back-projection with the blur of the voxel model, not that of pixels and interpolation."""
    geometry, counted = problem.projector.geometry, _counted(problem)
    # A slab's own rays are those of a thin disc, which FDK gets badly wrong.
    rays = problem.load_measured() if problem.load_measured else problem.data
    if counted is not None:
        unknown = problem.projector.forward(_one_sweep(problem, counted), out=problem.new_rays())
        unknown -= problem.data
        counted -= 1
        unknown *= counted
        rays = problem.backend.xp.subtract(rays, unknown, out=unknown)
    pixels = geometry.voxel_mm / geometry.pixel_at_origin_mm
    return filtered_back_projection(
        replace(problem, data=rays), FbpSpec(), lambda f: np.sinc(f * max(pixels, 1)) / np.sinc(f) ** 3
    )


def _counted(problem: Problem) -> Array:
    """1 for the rays that have any weight and 0 for the others; None if all have."""
    weights = problem.load_weights() if problem.has_weights else None
    return None if weights is None or bool(weights.all()) else problem.backend.xp.sign(weights, out=weights)


def _one_sweep(problem: Problem, counted: Array) -> Array:
    projector, xp = problem.projector, problem.backend.xp
    step = row_sums(problem)
    xp.maximum(step, 1, out=step)
    relaxation = min(math.sqrt(tuning.RELAXED_VIEWS / len(step)), 1)
    xp.divide(np.float32(relaxation), step, out=step)
    image = xp.zeros(projector.volume_shape, np.float32)
    projector.sart_sweep(
        image, problem.data, Subsets(projector.geometry.angles_deg).order(0), step, root=counted
    )
    return image

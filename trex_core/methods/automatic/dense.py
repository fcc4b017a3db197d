"""The setting for a dense scan, from the noise of its FBP. It takes the time of one FBP, and no search.

The FBPs of the even and of the odd views have independent noise, so half their difference is a sample of the
whole's: its grain and its streaks, whatever the detector did to them.
"""

import math
from typing import NamedTuple

import numpy as np

from trex_core.methods.automatic import tuning
from trex_core.methods.automatic.guess import block_means, make_guess
from trex_core.methods.automatic.holdout import Validation
from trex_core.methods.automatic.sampling import has_dense_views
from trex_core.methods.automatic.solver import Setting
from trex_core.methods.automatic.start import sharp_image
from trex_core.methods.base import Problem
from trex_core.methods.survey import band_problem, sampled_views, views_problem

_BLOCK = 4  # voxels a side, over which noise must average out before it can be told from the object


class Estimate(NamedTuple):
    setting: Setting
    holdout_db: float


def estimate(problem: Problem) -> Estimate | None:
    """None if streaks or starved rays call for a search."""
    if not _may_be_dense(problem):
        return None
    geometry = problem.projector.geometry
    part = band_problem(problem) if geometry.is_3d else problem
    order = np.argsort(np.mod(geometry.angles_deg, 360), kind="stable")
    even, odd = (sharp_image(views_problem(part, order[first::2])) for first in (0, 1))
    unseen = order[1 :: 2 * math.ceil(len(order) / 2 / tuning.MOST_LEFT_OUT)]
    holdout_db = Validation(views_problem(part, unseen)).score(even)[0]
    if geometry.is_3d:
        # Few of the band's rays see its outer slices.
        inner = slice(even.shape[2] // 3, even.shape[2] - even.shape[2] // 3)
        even, odd = even[..., inner], odd[..., inner]
    mean, difference = (problem.backend.to_host(image) / 2 for image in (even + odd, even - odd))
    guess = make_guess(part, (even + odd) / 2)
    mass = np.abs(block_means(mean, _BLOCK))
    variance = float((mass * block_means(difference**2, _BLOCK)).sum() / mass.sum()) if mass.any() else 0.0
    noise = max(math.sqrt(variance) / guess.typical, 1e-4)
    finer = max(geometry.pixel_at_origin_mm / geometry.voxel_mm, 1)
    # The ramp filter passes 1/12 of white noise's power, and each view counts π/views.
    from_rays = guess.ray_noise * math.pi / math.sqrt(12 * geometry.view_count) / finer
    if not has_dense_views(problem.whole) and from_rays**2 < tuning.NOISE_SHARE * variance:
        return None
    # AᵀA is 4·views/π at half the highest frequency. A grid finer than the pixels needs more.
    stiffness = 4 * geometry.view_count / math.pi * guess.ray_weight / problem.width
    weight = threshold(noise) * stiffness * finer ** (1 + tuning.REFINEMENT_POWER)
    return Estimate(Setting(weight, "mixed", guess.typical, not guess.may_be_negative, noise), holdout_db)


def _may_be_dense(problem: Problem) -> bool:
    whole = problem.whole
    widest = tuning.NOISY_GAP_VOXELS if whole.view_count >= tuning.NOISY_VIEWS else tuning.DENSE_GAP_VOXELS
    if not has_dense_views(whole, widest) or whole.view_count < tuning.DENSE_VIEWS:
        return False
    if not problem.has_weights:
        return True
    weights = problem.backend.to_host(problem.load_weights()[sampled_views(len(problem.data))])
    return bool(np.quantile(weights, 0.002) > tuning.STARVED_WEIGHT)


def threshold(noise: float) -> float:
    """Of the prior's prox. Both are in typical values."""
    share = tuning.THRESHOLD_A_NOISE * (noise / tuning.USUAL_NOISE) ** tuning.NOISE_POWER
    return min(share, tuning.MOST_THRESHOLD_A_NOISE) * noise

"""Where the search starts, as read from the data and the first image."""

import math
from dataclasses import dataclass

import numpy as np

from trex_core.backends.projector import Array
from trex_core.methods.automatic import tuning
from trex_core.methods.automatic.solver import ray_weights
from trex_core.methods.base import Problem
from trex_core.methods.noise import noise_level

_SAMPLED_VIEWS, _BLOCKS = 64, 128  # enough for a median, and for a mean


@dataclass(frozen=True)
class Guess:
    weight: float
    """From the noise. It saves trials, and the search corrects it."""
    least_weight: float
    """What the error of the voxel model calls for, even without noise."""
    typical: float
    may_be_negative: bool
    ray_weight: float
    ray_noise: float
    """Both are the usual ones of rays through the object."""


def make_guess(problem: Problem, image: Array) -> Guess:
    geometry, to_host = problem.projector.geometry, problem.backend.to_host
    some = slice(None, None, math.ceil(geometry.view_count / _SAMPLED_VIEWS))
    data, weights = to_host(problem.data[some]), to_host(ray_weights(problem)[some])
    typical, noise = (
        typical_value(to_host(image)) or 1.0,
        noise_level(data, np.abs(data) >= np.abs(data).mean()),
    )
    rays_a_voxel = geometry.voxel_mm / geometry.pixel_at_origin_mm
    relative_noise = noise / typical / max(geometry.shape[-2:]) / math.sqrt(rays_a_voxel)
    least = tuning.LEAST_WEIGHT * math.sqrt(max(geometry.view_count / 30, 1))
    least *= min(max(256 / max(geometry.shape[-2:]), 1), 4) ** 0.75
    for_noise = tuning.WEIGHT_A_NOISE * relative_noise**1.5 * math.sqrt(geometry.view_count)
    if geometry.is_3d:
        for_noise *= tuning.VOLUME_SHARE ** (1 - 1 / problem.whole.shape[0])
    weight = min(least + for_noise, 100)
    mass = np.abs(data, dtype=np.float64)
    usual_weight = max(float((weights * mass).sum() / mass.sum()), 1e-4) if mass.any() else 1.0
    return Guess(
        weight * usual_weight,
        least * usual_weight,
        typical,
        _dips_below_zero(data, noise),
        usual_weight,
        noise,
    )


def typical_value(image: np.ndarray) -> float:
    """The mean value, weighted by mass so that air does not count, of blocks in which noise averages out."""
    means = np.abs(block_means(image, max(min(image.shape[:2]) // _BLOCKS, 1)))
    return float((means**2).sum() / means.sum()) if means.any() else 0.0


def block_means(image: np.ndarray, side: int) -> np.ndarray:
    """Of squares within each slice."""
    side = min(side, *image.shape[:2])
    rows, columns = image.shape[0] // side, image.shape[1] // side
    blocks = image[: rows * side, : columns * side].reshape(rows, side, columns, side, -1)
    return blocks.mean(axis=(1, 3), dtype=np.float64)


def _dips_below_zero(data: np.ndarray, noise: float) -> bool:
    """Whether the rays, one by one or averaged over the views, have more negative mass than noise leaves."""
    mean, clear = data.mean(axis=0), np.where(np.abs(data) > 3 * noise, data, 0)
    return any(
        -np.minimum(rays, 0).sum() > tuning.NEGATIVE_SHARE * np.abs(rays).sum() for rays in (mean, clear)
    )

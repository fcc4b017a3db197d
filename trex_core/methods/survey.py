"""Parts of a scan that are small enough to choose parameters on. Only they are read."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from trex_core.backends.projector import Array
from trex_core.geometry import Geometry
from trex_core.geometry.visibility import slices_crossed
from trex_core.methods.base import Problem

BAND_SLICES = 12
"""With the few more that a cone's rays cross, this fills two vectors of the CPU's kernels."""


def sampled_views(count: int) -> slice:
    """From 16 to 31 of them, or all."""
    return slice(None, None, max(count // 16, 1))


def sample_problem(problem: Problem) -> Problem:
    """The `sampled_views` alone."""
    return views_problem(problem, sampled_views(len(problem.data)))


def views_problem(problem: Problem, views: slice | np.ndarray) -> Problem:
    """A list of views needs a problem that is in memory."""
    picks = views if isinstance(views, slice) else problem.backend.to_device(views)
    return _part(problem, problem.projector.geometry.with_views(views), lambda rays: rays[picks])


def band_problem(problem: Problem) -> Problem:
    """A few slices that hold the object, with all their views. Off a circle, with a sample of the views."""
    if not problem.projector.geometry.is_round:
        sample, depth = sample_problem(problem), problem.projector.geometry.shape[0]
        first = max((depth - BAND_SLICES) // 2, 0)
        return _part(
            sample,
            sample.projector.geometry.with_slices(first, min(first + BAND_SLICES, depth)),
            lambda rays: rays,
        )
    geometry, rows = thin_band(problem, problem.projector.geometry, BAND_SLICES)
    return _part(problem, geometry, lambda rays: rays[:, :, rows])


def _part(problem: Problem, geometry: Geometry, take: Callable[[Array], Array]) -> Problem:
    return replace(
        problem,
        projector=problem.backend.projector(geometry),
        data=take(problem.data).copy(),
        load_weights=lambda: take(problem.load_weights()).copy(),
        part_of=problem.whole,
        allocate_rays=None,
        load_measured=None,
    )


def thin_band(
    problem: Problem, geometry: Geometry, slices: float, binning: int = 1
) -> tuple[Geometry, slice]:
    """A few rows that see the object, as near the central ray as may be, and the slices they cross."""
    assert geometry.rows is not None
    orbit = geometry.nearest
    pitch_mm = orbit.pixel_height_mm * binning
    binned = max(
        min(round(slices * geometry.voxel_mm * orbit.magnification / pitch_mm), geometry.rows // binning), 1
    )
    count = binned * binning
    mass = problem.backend.to_host(abs(problem.data[:: math.ceil(geometry.view_count / 8)]).mean(axis=(0, 1)))
    mass = np.convolve(mass, np.ones(count), "valid")
    starts = np.flatnonzero(mass >= 0.6 * np.quantile(mass, 0.9))
    middle = orbit.center_row_px if geometry.has_point_source else (geometry.rows - 1) / 2
    start = int(starts[np.abs(starts + (count - 1) / 2 - middle).argmin()])
    geometry = geometry.with_rows(start, start + count).binned(1, binning)
    first, stop = slices_crossed(geometry, slice(0, binned), max(geometry.shape[1:]) * geometry.voxel_mm / 2)
    first = min(max(first, 0), geometry.shape[0] - 1)
    stop = max(min(stop, geometry.shape[0]), first + 1)
    return geometry.with_slices(first, stop), slice(start, start + count)

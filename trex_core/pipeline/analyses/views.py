"""The quality that fewer views would give, estimated from one dense scan.

The trials take the even views or fewer. The odd views, which none of them sees, make the reference: an image
plus the FBP of what that image fails to explain. That leaves no trace of the method that made the image, only
noise. The noise is measured, by splitting the odd views again, and taken off each trial's error.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from trex_core.errors import InputError
from trex_core.geometry import Geometry
from trex_core.geometry.coverage import detector_reach_px
from trex_core.methods.automatic.sampling import widest_gap_voxels
from trex_core.methods.automatic.start import sharp_image
from trex_core.methods.survey import views_problem
from trex_core.pipeline.analyses.part import Part
from trex_core.spec.analyses import Trial, ViewsQuestion

SLICES = 8
_FEWEST_VIEWS = 8
_WIDEST_GAP_VOXELS = 8  # beyond it a quarter of the views streak too much to measure noise by
_LEAST_ERROR = 0.03  # of the reference's noise, which is known no better
_BLUR_VOXELS = 0.7  # with none, the method that made the reference gains up to 4 dB
CLOSE_DB = 1


def steps(geometry: Geometry) -> list[int]:
    """Every how many views the trials take one."""
    if not geometry.is_round:
        raise InputError("a study needs a circular scan", "geometry")
    if geometry.view_count < 4 * _FEWEST_VIEWS or widest_gap_voxels(geometry) > _WIDEST_GAP_VOXELS:
        wanted = max(
            math.ceil(math.pi / 2 * max(geometry.shape[-2:]) / _WIDEST_GAP_VOXELS), 4 * _FEWEST_VIEWS
        )
        raise InputError(
            f"a study needs a dense scan, with at least {wanted} directions over 180° on this grid; "
            "use all views, or bin the detector",
            "views",
        )
    return [2**power for power in range(1, int(math.log2(geometry.view_count / _FEWEST_VIEWS)) + 1)]


def subset(geometry: Geometry, step: int, first: int = 0) -> np.ndarray:
    return np.sort(np.argsort(geometry.angles_deg, kind="stable")[first::step])


class Reference:
    def __init__(self, part: Part, options: Any) -> None:
        """`options` are of the method that makes the first image."""
        problem, geometry = part.problem, part.geometry
        volume = part.solve(views_problem(problem, subset(geometry, 2, 1)), options)[0]
        corrections = []
        for first in (1, 3):
            quarter = views_problem(problem, subset(geometry, 4, first))
            unexplained = quarter.data - quarter.projector.forward(volume)
            corrections.append(part.slices(sharp_image(replace(quarter, data=unexplained))))
        self.image = part.slices(volume) + (corrections[0] + corrections[1]) / 2
        self._seen = _field_of_view(part)
        self._noise = self._power((corrections[0] - corrections[1]) / 2)

    def snr_db(self, image: np.ndarray) -> float:
        error = max(self._power(image - self.image) - self._noise, _LEAST_ERROR * self._noise, 1e-30)
        return 10 * math.log10(max(self._power(self.image) - self._noise, 1e-30) / error)

    def _power(self, image: np.ndarray) -> float:
        return float(np.square(scored(image)[:, self._seen], dtype=np.float64).sum())


def scored(image: np.ndarray) -> np.ndarray:
    """Without the finest detail, which no views determine, so that the reference would take sides there."""
    return ndimage.gaussian_filter(image, _BLUR_VOXELS, axes=(-2, -1))


def _field_of_view(part: Part) -> np.ndarray:
    grid, orbit = part.geometry.grid.part(part.kept), part.geometry.nearest
    y, x = (
        center + sign * (np.arange(size) - (size - 1) / 2) * grid.voxel_mm
        for center, sign, size in zip(grid.center_mm[1:], (-1, 1), grid.shape[-2:], strict=True)
    )
    edge = np.array([orbit.center_px + max(detector_reach_px(part.geometry))])
    return np.hypot(y[:, None], x) <= orbit.axis_distances_mm(edge)[0]


def fewest_views(trials: Sequence[Trial], method: str) -> int | None:
    """A trial that passes by luck, below one that fails, does not count."""
    fewest = None
    for trial in sorted((trial for trial in trials if trial.method == method), key=lambda trial: trial.step):
        if not trial.passes:
            break
        fewest = trial.views
    return fewest


def summary(
    question: ViewsQuestion, least_db: float | None, fewest: dict[str, int | None], views: int, unit: str
) -> str:
    goals = [f"an SNR of {least_db:.3g} dB"] if least_db is not None else []
    goals += [f"pores of {question.pore_mm:g} {unit}"] if question.pore_mm else []
    needs = [
        f"{count} views" if count else f"more than half of the {views} views" for count in fewest.values()
    ]
    return f"For {' and '.join(goals)}, the automatic method needs {needs[0]}, and FBP {needs[1]}."

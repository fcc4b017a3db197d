"""How long the steps are, and how many each effort may take.

Only the prior moves what no view sees, so wide gaps between views want long steps. A run holds the long step
until the image has settled, and then shortens it, which lets the fine detail come to rest.
"""

import math
from dataclasses import dataclass, replace

from trex_core.geometry import Geometry
from trex_core.methods.automatic.options import Effort
from trex_core.methods.automatic.sampling import widest_gap_voxels

_SPARSE_GAP_VOXELS, _SLOWEST_GAP_VOXELS = 16, 54
_LONGEST_STEP, _SHORT_STEP, _COOLING = 0.35, 0.02, 10
_NOISY_WEIGHT = 0.02
_FEWEST_TRIALS, _SHORTEST_TRIAL = 4, 4
_SEARCH_SHARE = 0.25  # of the most sweeps, of which a run usually needs more than half
_CONE_COLUMN_SLICES = 24  # a cone's column of voxels has a fixed cost of about this many slices
_HELD_SHARE, _FEWEST_HELD = 0.7, 3
_TRIAL_HELD_SHARE, _TRIAL_HASTE = 0.3, 1.8


@dataclass(frozen=True)
class Budget:
    trials: int
    """Settings that the search may try."""
    trial: int
    """Sweeps for each setting that the search tries."""
    most: int
    """Sweeps of the final run, should it never settle."""
    tolerance: float
    """The image has settled once a long step changes it by less than this share."""


SPARSE: dict[Effort, Budget] = {
    "fast": Budget(trials=4, trial=10, most=40, tolerance=2e-2),
    "balanced": Budget(trials=7, trial=16, most=130, tolerance=4e-3),
    "best": Budget(trials=14, trial=36, most=400, tolerance=2e-3),
}
"""For very few views on a grid of 256. Denser views need fewer sweeps; a finer grid moves more slowly."""


def sparsity(geometry: Geometry) -> float:
    """Near 0 where the views alone fix the image, and 1 where most of it is left to the prior."""
    return min(widest_gap_voxels(geometry) / _SPARSE_GAP_VOXELS, 1)


def budget(effort: Effort, geometry: Geometry) -> Budget:
    full, slowness = SPARSE[effort], min(widest_gap_voxels(geometry) / _SLOWEST_GAP_VOXELS, 1)
    return Budget(
        trials=full.trials,
        trial=max(round(full.trial * (0.35 + 0.65 * sparsity(geometry))), _SHORTEST_TRIAL),
        most=max(round(full.most * (0.07 + 0.93 * slowness)), 5),
        tolerance=full.tolerance * min(256 / max(geometry.shape[-2:]), 1.5) ** sparsity(geometry),
    )


def search_budget(effort: Effort, whole: Geometry, small: Geometry) -> Budget:
    """For trials on `small`. If that is a slab of a volume, they must cost little beside the final run."""
    full = budget(effort, small)
    if not whole.is_3d or effort == "best":
        return full
    extra = _CONE_COLUMN_SLICES * whole.has_point_source
    small_cost, whole_cost = (math.prod(grid.shape[1:]) * (grid.shape[0] + extra) for grid in (small, whole))
    if small_cost > whole_cost / 2:
        return full
    sweeps = _SEARCH_SHARE * budget(effort, whole).most * whole_cost / small_cost
    trials = min(max(int(sweeps / full.trial), _FEWEST_TRIALS), full.trials)
    return replace(full, trials=trials, trial=min(max(int(sweeps / trials), _SHORTEST_TRIAL), full.trial))


@dataclass(frozen=True)
class Schedule:
    first: float
    """The threshold of the prior's prox, in typical values."""
    held: int
    sweeps: int

    def step(self, sweep: int) -> float:
        last = min(max(self.first / _COOLING, _SHORT_STEP), self.first)
        progress = max(sweep + 1 - self.held, 0) / max(self.sweeps - self.held, 1)
        return self.first * (last / self.first) ** progress


def final_schedule(geometry: Geometry, weight: float, sweeps: int) -> Schedule:
    return Schedule(_first_step(geometry, weight), math.floor(_HELD_SHARE * sweeps + 1e-9), sweeps)


def trial_schedule(geometry: Geometry, weight: float, sweeps: int) -> Schedule:
    return Schedule(_TRIAL_HASTE * _first_step(geometry, weight), round(_TRIAL_HELD_SHARE * sweeps), sweeps)


def has_settled(schedule: Schedule, sweeps: int, change: float, tolerance: float) -> bool:
    """Whether to end the long steps. A soft prior moves slowly from the start, hence the least count."""
    return max(schedule.held / 4, _FEWEST_HELD) <= sweeps < schedule.held and change < tolerance


def sweeps_holding(held: int) -> int:
    """The length of the final run that holds its first step for `held` sweeps."""
    return math.ceil(held / _HELD_SHARE - 1e-9)


def _first_step(geometry: Geometry, weight: float) -> float:
    step = max(_LONGEST_STEP * sparsity(geometry), _SHORT_STEP)
    return min(step * math.sqrt(max(weight / _NOISY_WEIGHT, 1)), _LONGEST_STEP)

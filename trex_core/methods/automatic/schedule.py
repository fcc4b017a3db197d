"""How long the steps are, and how many each effort may take.

Only the prior moves what no view sees, so wide gaps between views want long steps. A run holds the long step
until the image has settled, and then shortens it, which lets the fine detail come to rest.
"""

import math
from dataclasses import dataclass

from trex_core.geometry import Geometry
from trex_core.methods.automatic import tuning
from trex_core.methods.automatic.options import Effort
from trex_core.methods.automatic.sampling import widest_gap_voxels
from trex_core.methods.automatic.tuning import Budget
from trex_core.methods.base import CONE_COLUMN_SLICES

_FEWEST_HELD = 3


def sparsity(geometry: Geometry) -> float:
    """Near 0 where the views alone fix the image, and 1 where most of it is left to the prior."""
    return min(widest_gap_voxels(geometry) / tuning.SPARSE_GAP_VOXELS, 1)


def slowness(geometry: Geometry) -> float:
    """As `sparsity`, but it reaches 1 only with the fewest views."""
    return min(widest_gap_voxels(geometry) / tuning.SLOWEST_GAP_VOXELS, 1)


def budget(effort: Effort, geometry: Geometry) -> Budget:
    full = tuning.BUDGETS[effort]
    return Budget(
        trials=full.trials,
        trial=max(
            round(full.trial * _from(tuning.LEAST_TRIAL_SHARE, sparsity(geometry))), tuning.SHORTEST_TRIAL
        ),
        most=max(round(full.most * _from(tuning.LEAST_RUN_SHARE, slowness(geometry))), 5),
        tolerance=full.tolerance * min(256 / max(geometry.shape[-2:]), 1.5) ** sparsity(geometry),
    )


def _from(least: float, share: float) -> float:
    return least + (1 - least) * share


def search_budget(effort: Effort, whole: Geometry, small: Geometry) -> Budget:
    """For trials on `small`. If that is a slab of a volume, they must cost little beside the final run."""
    full = budget(effort, small)
    if not whole.is_3d or effort == "best":
        return full
    extra = CONE_COLUMN_SLICES * whole.has_point_source
    small_cost, whole_cost = (math.prod(grid.shape[1:]) * (grid.shape[0] + extra) for grid in (small, whole))
    if small_cost > whole_cost / 2:
        return full
    sweeps = tuning.SEARCH_SHARE * budget(effort, whole).most * whole_cost / small_cost
    trials = min(max(int(sweeps / full.trial), tuning.FEWEST_TRIALS), full.trials)
    return full._replace(
        trials=trials, trial=min(max(int(sweeps / trials), tuning.SHORTEST_TRIAL), full.trial)
    )


@dataclass(frozen=True)
class Schedule:
    first: float
    """The threshold of the prior's prox, in typical values."""
    held: int
    sweeps: int

    def step(self, sweep: int) -> float:
        last = min(max(self.first / tuning.COOLING, tuning.SHORTEST_STEP), self.first)
        progress = max(sweep + 1 - self.held, 0) / max(self.sweeps - self.held, 1)
        return self.first * (last / self.first) ** progress


def final_schedule(geometry: Geometry, weight: float, sweeps: int) -> Schedule:
    return Schedule(_first_step(geometry, weight), math.floor(tuning.HELD_SHARE * sweeps + 1e-9), sweeps)


def trial_schedule(geometry: Geometry, weight: float, sweeps: int) -> Schedule:
    return Schedule(
        tuning.TRIAL_HASTE * _first_step(geometry, weight), round(tuning.TRIAL_HELD_SHARE * sweeps), sweeps
    )


def has_settled(schedule: Schedule, sweeps: int, change: float, tolerance: float) -> bool:
    """Whether to end the long steps. A soft prior moves slowly from the start, hence the least count."""
    return max(schedule.held / 4, _FEWEST_HELD) <= sweeps < schedule.held and change < tolerance


def sweeps_holding(held: int) -> int:
    """The length of the final run that holds its first step for `held` sweeps."""
    return math.ceil(held / tuning.HELD_SHARE - 1e-9)


def _first_step(geometry: Geometry, weight: float) -> float:
    step = max(tuning.LONGEST_STEP * sparsity(geometry), tuning.SHORTEST_STEP)
    return min(step * math.sqrt(max(weight / tuning.NOISY_WEIGHT, 1)), tuning.LONGEST_STEP)

"""How many sweeps each effort may spend."""

import math
from dataclasses import dataclass

from trex_core.geometry import Geometry
from trex_core.methods.automatic.sampling import widest_gap_voxels
from trex_core.spec.automatic import Effort


@dataclass(frozen=True)
class Budget:
    settling: int
    """Sweeps of the search before its trials."""
    trial: int
    most: int
    """Sweeps of the final run, should it not settle."""
    tolerance: float
    """The image has settled once a sweep changes it by less than this share."""


SPARSE: dict[Effort, Budget] = {
    "fast": Budget(settling=9, trial=3, most=30, tolerance=8e-3),
    "balanced": Budget(settling=15, trial=6, most=40, tolerance=2e-3),
    "best": Budget(settling=36, trial=15, most=240, tolerance=5e-4),
}
"""For few views. Dense views need fewer sweeps."""
_SPARSE_GAP_VOXELS = 16


def budget(effort: Effort, geometry: Geometry) -> Budget:
    full = SPARSE[effort]
    share = min(max(widest_gap_voxels(geometry) / _SPARSE_GAP_VOXELS, 0.15), 1)
    return Budget(
        settling=3 * math.ceil(full.settling * share / 3),
        trial=max(round(full.trial * share), 3),
        most=math.ceil(full.most * share),
        tolerance=full.tolerance,
    )

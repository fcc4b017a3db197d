"""How densely a scan's views sample the directions, and which of them can be left out."""

import math

import numpy as np

from trex_core.geometry import Geometry
from trex_core.geometry.coverage import angle_gaps
from trex_core.geometry.paths import climbs_deg
from trex_core.methods.automatic import tuning


def widest_gap_voxels(geometry: Geometry) -> float:
    """The longest arc between neighbouring directions, at the rim of the grid."""
    # Rays that climb leave a cone of directions unseen.
    missing = 2 * np.abs(climbs_deg(geometry.views)).min() * geometry.is_steep
    return math.radians(max(_gaps(geometry)[-1], missing)) * max(geometry.shape[-2:]) / 2


def _gaps(geometry: Geometry) -> np.ndarray:
    """Between the directions from which one place is seen."""
    angles = geometry.angles_deg
    if geometry.views.path.kind == "helix":
        angles = angles[np.abs(angles - np.median(angles)) <= 180]
    return angle_gaps(angles, 180)[1]


def has_dense_views(geometry: Geometry, widest: float = tuning.DENSE_GAP_VOXELS) -> bool:
    """Whether filtered back-projection is a fair image."""
    return geometry.is_round and widest_gap_voxels(geometry) <= widest


def usual_gap_voxels(geometry: Geometry) -> float:
    """As `widest_gap_voxels`, but blind to a missing wedge."""
    gaps = _gaps(geometry)
    return math.radians(np.median(gaps[_ends_direction(gaps)])) * max(geometry.shape[-2:]) / 2


def _ends_direction(gaps: np.ndarray) -> np.ndarray:
    """Views much closer together than the average count as one direction."""
    return gaps > gaps[:-1].sum() / len(gaps) / 3


def views_to_leave_out(geometry: Geometry) -> np.ndarray:
    """Evenly spread directions, each with all its views, since a twin would give the answer away.

    Empty if there are too few directions to spare one.
    """
    order, gaps = angle_gaps(geometry.angles_deg, 180)
    ends = _ends_direction(gaps)
    if geometry.is_steep:
        order, ends = np.arange(len(gaps)), np.ones(len(gaps), bool)
    direction, count = np.cumsum(ends) - ends, int(ends.sum())
    if count < tuning.FEWEST_DIRECTIONS:
        return np.zeros(0, np.intp)
    spared = min(max(round(count * tuning.LEFT_OUT_SHARE), 2 if count >= 8 else 1), tuning.MOST_LEFT_OUT)
    picked = ((np.arange(spared) + 0.5) * count / spared).astype(int)
    return np.sort(order[np.isin(direction, picked)])

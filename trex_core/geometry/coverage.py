"""Which directions a scan's views cover."""

from dataclasses import dataclass

import numpy as np

from trex_core.geometry import Geometry

_SAME_DEG = 0.005
_LEAST_WEDGE_DEG = 3
_LEAST_OFFSET = 0.02


@dataclass(frozen=True)
class Coverage:
    """The angles folded into one period, each standing for the stretch up to halfway to its neighbours."""

    period_deg: float
    shares_deg: np.ndarray
    """For each view. Views at the same angle divide their stretch."""
    arcs_deg: list[tuple[float, float]]
    """Start and length of each unbroken run of views; empty if the whole period is covered."""
    repeats: int
    """Views whose angle another view has too."""

    @property
    def span_deg(self) -> float:
        return float(self.shares_deg.sum())


def angle_gaps(angles_deg: np.ndarray, period_deg: float) -> tuple[np.ndarray, np.ndarray]:
    """The views in order of their angle within one period, and the degrees from each to the next.

    The widest gap comes last, which keeps equal angles together across the wrap.
    """
    # Rounded, so that the last digits decide neither the order of equal angles nor that of equal gaps.
    folded = np.round(np.asarray(angles_deg, np.float64), 6) % period_deg
    order = np.argsort(folded, kind="stable")
    gaps = np.diff(folded[order], append=folded[order[0]] + period_deg)
    shift = int(np.round(gaps, 4).argmax()) + 1
    return np.roll(order, -shift), np.roll(gaps, -shift)


def find_coverage(angles_deg: np.ndarray, period_deg: float) -> Coverage:
    folded = np.mod(np.asarray(angles_deg, np.float64), period_deg)
    order, gaps = angle_gaps(angles_deg, period_deg)
    ends = gaps > _SAME_DEG
    ends[-1] = True
    group: np.ndarray = np.cumsum(ends) - ends
    starts = folded[order[ends]]
    after = np.bincount(group, gaps)
    wedges = _wedges(after)
    after = np.where(wedges, after[~wedges].mean(), after)
    before = np.roll(after, 1)
    shares = np.empty(len(folded))
    shares[order] = ((before + after) / 2 / np.bincount(group))[group]
    arcs, first = [], 0
    for last in np.flatnonzero(wedges).tolist():
        length = after[first:last].sum() + (before[first] + after[last]) / 2
        arcs.append((float(starts[first] - before[first] / 2), float(length)))
        first = last + 1
    return Coverage(period_deg, shares, arcs, len(folded) - len(after))


def _wedges(gaps: np.ndarray) -> np.ndarray:
    """The few gaps that stand well apart from all others. Sparse or random views leave none."""
    widest = np.sort(gaps)[::-1]
    for count in range(min(4, (len(gaps) + 2) // 4), 0, -1):
        if widest[count - 1] > max(2.5 * widest[count], _LEAST_WEDGE_DEG):
            return gaps >= widest[count - 1]
    return np.zeros(len(gaps), bool)


def detector_reach_px(geometry: Geometry) -> tuple[float, float]:
    """From the axis to the detector's first edge, and to its last."""
    return geometry.nearest.center_px + 0.5, geometry.columns - 0.5 - geometry.nearest.center_px


def is_offset_scan(geometry: Geometry) -> bool:
    """Whether the detector reaches farther on one side, and a full turn makes up for the other."""
    left, right = detector_reach_px(geometry)
    return (
        abs(left - right) > _LEAST_OFFSET * geometry.columns
        and not find_coverage(geometry.angles_deg, 360).arcs_deg
    )


def needed_span_deg(geometry: Geometry) -> float:
    """Half a turn and the fan, as far as it reaches on both sides."""
    edges = geometry.nearest.fan_angles(np.array([0, geometry.columns - 1]))
    return 180 + 2 * float(np.rad2deg(np.abs(edges).min()))


def is_short_scan(geometry: Geometry) -> bool:
    """Whether a fan makes less than a full turn, but enough to meet every line."""
    turn = find_coverage(geometry.angles_deg, 360)
    return (
        geometry.has_point_source and bool(turn.arcs_deg) and turn.span_deg >= needed_span_deg(geometry) - 1
    )


def grid_reach_px(geometry: Geometry) -> float:
    """How far from the axis's column the grid's corners can land."""
    radius = geometry.grid.radius_mm
    slant = (
        np.sqrt(max(1 - (radius / geometry.nearest.source_origin_mm) ** 2, 1e-4))
        if geometry.has_point_source
        else 1
    )
    return float(radius * geometry.nearest.magnification / slant / geometry.nearest.pixel_mm)

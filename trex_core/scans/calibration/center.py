"""Finds the column onto which the rotation axis projects, and how sure that is."""

import math
from dataclasses import dataclass, field

import numpy as np

from trex_core.scans.calibration.air_level import AirLevels
from trex_core.scans.calibration.conjugate_rays import ConjugateRays, unwrapped

FEWEST_VIEWS = 8
_COARSEST_COLUMNS = 48
_WORST_MATCH = 0.7


@dataclass(frozen=True)
class Center:
    column: float
    error: float
    """About two standard errors, in columns."""
    evidence: str
    mismatches: dict[int, float] = field(default_factory=dict)
    """How far opposite rays disagree, from 0 to 1, for each binning that was tried."""


def find_center(sinograms: np.ndarray, angles_deg: np.ndarray, fan_per_px: float = 0) -> Center | None:
    """From line integrals [band, view, column]. None if the data cannot tell."""
    angles, _ = unwrapped(angles_deg)
    columns = sinograms.shape[-1]
    if len(angles) < FEWEST_VIEWS or columns < 16 or not np.ptp(sinograms):
        return None
    step = math.radians(np.median(np.diff(angles)))
    # A fan narrower than a step has too few opposite rays in a half turn, and is as good as parallel.
    if columns * fan_per_px < min(2 * step, 0.05) and np.ptp(angles) < 180 + 3 * math.degrees(step):
        fan_per_px = 0
    found = [_by_conjugate_rays(sinograms, angles_deg, fan_per_px, step)]
    if not fan_per_px:
        found.append(_by_mass(sinograms, angles_deg))
    return min(filter(None, found), key=lambda center: center.error, default=None)


def _by_conjugate_rays(
    sinograms: np.ndarray, angles_deg: np.ndarray, fan_per_px: float, step: float
) -> Center | None:
    """Search every column at the coarsest binning, then refine, and believe the binning that is surest."""
    columns = sinograms.shape[-1]
    bin = 2 ** max(0, int(math.log2(columns / _COARSEST_COLUMNS)))
    half_turn = not fan_per_px and np.ptp(unwrapped(angles_deg)[0]) < 180 - math.degrees(step) / 4
    moved = columns / 4 * step
    best: Center | None = None
    column: float | None = None
    mismatches: dict[int, float] = {}
    while bin:
        level = ConjugateRays(sinograms, angles_deg, fan_per_px, bin)
        start = _search(level) if column is None else round(2 * ((column + 0.5) / bin - 0.5))
        position, error, mismatches[bin] = _refine(level, start)
        column = (position + 0.5) * bin - 0.5
        error = math.hypot(error, 0.04) * bin
        # Where features move far between views, a poor match is the interpolation's fault, and is biased.
        error = math.hypot(error, 0.4 * moved * mismatches[bin] * min(1, moved / 8))
        if half_turn:
            error = math.hypot(error, 0.25 * moved * min(1, moved / bin / 2) ** 2)
        if (
            error < math.inf
            and _beyond_chance(level, position, mismatches[bin])
            and (best is None or error < best.error)
        ):
            best = Center(float(column), error, "opposite rays agree best there", mismatches)
        if best is None and len(mismatches) > 1:
            return None
        column, bin = best.column if best else None, bin // 2
    return best


def _beyond_chance(level: ConjugateRays, position: float, mismatch: float) -> bool:
    """Among many centres, noise too matches somewhere. This is Fisher's test of a correlation."""
    if mismatch >= _WORST_MATCH:
        return False
    pairs = level.independent_pairs(round(2 * position))
    return math.atanh(1 - mismatch) * math.sqrt(max(pairs - 3, 0)) > 4.2


def _search(level: ConjugateRays) -> int:
    def cost(twice_center: int) -> float:
        # A narrow overlap matches by chance more easily.
        narrowness = 1 - 2 * level.reach(twice_center) / level.columns
        return level.mismatch(twice_center, thin=2)[1] + 0.3 * narrowness**4

    return min(range(7, 2 * level.columns - 8), key=cost)


def _refine(level: ConjugateRays, twice_center: int) -> tuple[float, float, float]:
    """The nearest minimum, its error from how much parts of the data disagree on it, and its mismatch."""
    for _ in range(12):
        around = (twice_center - 1, twice_center, twice_center + 1)
        reach = min(map(level.reach, around))
        if reach < 2:
            return twice_center / 2, math.inf, 1.0
        squares, shares = zip(*(level.mismatch(candidate, reach) for candidate in around), strict=True)
        lower, middle, upper = shares
        if middle <= min(lower, upper):
            break
        twice_center += 1 if upper < lower else -1
    curvature = lower - 2 * middle + upper
    if middle > min(lower, upper) or curvature <= 0:
        return twice_center / 2, math.inf, 1.0
    shift = (lower - upper) / (2 * curvature)
    left, centre, right = (_pooled(part) for part in squares)
    bend = left - 2 * centre + right
    pulls = (right - left) / 2 + shift * bend
    error = math.sqrt(np.sum(pulls**2)) / bend.sum() if bend.sum() > 0 else math.inf
    return (twice_center + shift) / 2, error, max(middle - curvature * shift**2 / 2, 1e-4)


def _pooled(squares: np.ndarray) -> np.ndarray:
    """Sums over parts that are large enough to err independently."""
    _, views, distances = squares.shape
    by_views = np.add.reduceat(squares, np.arange(0, views, max(2, views // 8)), axis=1, dtype=np.float64)
    return np.add.reduceat(by_views, np.arange(0, distances, max(4, distances // 12)), axis=2)


def _by_mass(sinograms: np.ndarray, angles_deg: np.ndarray) -> Center | None:
    """In a parallel beam the centre of mass circles the axis. It takes air on both sides, but few views."""
    levels = AirLevels.of(sinograms.transpose(1, 0, 2))
    sinogram = sinograms.mean(axis=0, dtype=np.float64)
    views, columns = sinogram.shape
    width = max(2, columns // 50)
    left, right = sinogram[:, :width].mean(axis=1), sinogram[:, -width:].mean(axis=1)
    if max(np.abs(left).max(), np.abs(right).max()) > 0.05 * levels.high:
        return None
    air = (left.mean() + right.mean()) / 2
    mass = (sinogram - air).sum(axis=1)
    if mass.min() <= 0:
        return None
    centroid = (sinogram - air) @ np.arange(columns) / mass
    theta = np.radians(angles_deg)
    design = np.column_stack([np.ones(views), np.cos(theta), np.sin(theta)])
    solver = np.linalg.pinv(design)
    fit = solver @ centroid
    scatter = np.sqrt(np.sum((centroid - design @ fit) ** 2) / (views - 3))
    # Uneven air and beam hardening shift every view alike, so the scatter does not show them.
    uneven = abs(left.mean() - right.mean()) * columns**2 / 12 / mass.mean()
    hardening = np.std(mass) / mass.mean() * columns / 4
    gain = float(np.linalg.norm(solver[0]))
    error = math.hypot(2 * scatter * gain, uneven, hardening * gain * math.sqrt(views) / 2, 0.05)
    return Center(float(fit[0]), error, "the centre of mass circles it") if 0 < fit[0] < columns else None


def reversed_fits_better(forward: Center | None, backward: Center | None) -> bool:
    """Whether opposite rays agree clearly better with the angles negated."""
    if backward is None or not backward.mismatches:
        return False
    if forward is None:
        return min(backward.mismatches.values()) < 0.2
    ratios = [
        backward.mismatches[bin] / forward.mismatches[bin]
        for bin in backward.mismatches.keys() & forward.mismatches
    ] or [1.0]
    return min(ratios) < 0.7 and max(ratios) < 1.05

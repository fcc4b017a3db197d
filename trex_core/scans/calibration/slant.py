"""The detector's slant about the vertical, from opposite rays.

On a slanted detector, the two ends of a line lie about a middle that moves with the square of their distance.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trex_core.geometry.readout import Readout
from trex_core.scans.calibration.conjugate_rays import ConjugateRays

_MOST_COLUMNS = 256  # a degree then moves the edge by less than a column
_GROUPS = 10  # of views, which err independently
_ZONES = 8  # of columns; wider than most blemishes of a detector


class Slant(NamedTuple):
    degrees: float
    error: float
    """About two standard errors."""
    column: float
    column_error: float


def find_slant(
    sinograms: np.ndarray, angles_deg: np.ndarray, column: float, distance_px: float
) -> Slant | None:
    """From line integrals [band, view, column] with the axis near `column`."""
    from scipy import ndimage

    bin = math.ceil(sinograms.shape[-1] / _MOST_COLUMNS)
    width, distance_px = sinograms.shape[-1] // bin, distance_px / bin
    binned = sinograms[..., : width * bin].reshape(*sinograms.shape[:2], width, bin).mean(axis=-1)
    readout = Readout(shape=(1, width), rows=range(1), columns=range(width), distance_px=distance_px)
    column, slant, errors = (column + 0.5) / bin - 0.5, 0.0, np.full(2, math.inf)
    twice = round(2 * column)
    for _ in range(4):
        ideal = replace(readout, pivot=(0, column), slant_deg=slant)
        places = ideal.sources(np.zeros(1), np.arange(width) - twice / 2 + column)[1]
        weights = ndimage.map_coordinates(
            np.eye(width), np.meshgrid(range(width), places, indexing="ij"), mode="nearest"
        )
        rays = ConjugateRays(binned @ weights.astype(np.float32), angles_deg, 1 / distance_px, 1)
        reach = min(rays.reach(twice + side) for side in (-1, 1)) - 2
        if reach < 8:
            return None
        left, middle, right = (rays.mismatch(twice + side, reach)[0].sum(axis=0) for side in (-1, 0, 1))
        terms = np.array(
            [np.ones(reach), np.radians((np.arange(reach) + 1 - twice % 2 / 2) ** 2 / distance_px)]
        )
        # A parabola for each distance, in steps of half a column.
        bends, slopes = 4 * (left - 2 * middle + right), right - left
        normal = terms * bends.sum(axis=0) @ terms.T
        if len(bends) < _GROUPS or np.linalg.eigvalsh(normal)[0] <= 0:
            return None
        change = -np.linalg.solve(normal, terms @ slopes.sum(axis=0))
        pulls = np.linalg.solve(normal, terms @ (slopes + bends * (change @ terms)).T)
        errors = 2.5 * np.linalg.norm(
            [part.sum(axis=1) for part in np.array_split(pulls, _GROUPS, 1)], axis=0
        )
        errors = np.maximum(errors, _error_across_columns(terms, bends.sum(axis=0), slopes.sum(axis=0)))
        column, slant = column + change[0], slant + change[1]
        if abs(slant) > 20 or abs(2 * column - twice) > width / 8:
            return None
        if abs(change[1]) < max(errors[1] / 2, 0.02):
            break
    return Slant(float(slant), float(errors[1]), float(column + 0.5) * bin - 0.5, float(errors[0]) * bin)


def _error_across_columns(terms: np.ndarray, bends: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """A detector's own pattern misleads all views alike, so each zone of columns is left out in turn."""
    changes = []
    for zone in np.array_split(np.arange(len(bends)), _ZONES):
        kept = terms.copy()
        kept[:, zone] = 0
        changes.append(np.linalg.lstsq(kept * bends @ kept.T, kept @ slopes, rcond=None)[0])
    return 2 * math.sqrt(_ZONES - 1) * np.std(changes, axis=0)

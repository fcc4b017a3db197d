"""Weights that count each line once, however often the scan measured it.

A ray at angle θ and fan angle γ is measured again, in reverse, at θ + 180° − 2γ and −γ. Each gets its share
of a window that falls smoothly to 0 where the measurements end: at the ends of a short scan, which
generalises Parker's weights (1982), and at the near edge of an offset detector.
"""

import numpy as np

from trex_core.geometry import Geometry
from trex_core.geometry.coverage import Coverage, detector_reach_px, find_coverage, is_offset_scan

_TAPER_DEG = 30


def ray_weights(geometry: Geometry) -> np.ndarray:
    """Radians that each ray stands for, as [view, column]."""
    columns, offset = np.arange(geometry.columns), is_offset_scan(geometry)
    if not geometry.has_point_source and not offset:
        shares = find_coverage(geometry.angles_deg, 180).shares_deg
        return np.outer(np.deg2rad(shares), np.ones(geometry.columns))
    coverage = find_coverage(geometry.angles_deg, 360)
    if offset:
        own, other = (
            _detector_window(geometry, sign * (columns - geometry.nearest.center_px)) for sign in (1, -1)
        )
    else:
        angles = np.asarray(geometry.angles_deg, np.float64)[:, None]
        own = _angle_window(coverage, angles)
        other = _angle_window(coverage, angles + 180 - 2 * np.rad2deg(geometry.nearest.fan_angles(columns)))
    share = own / np.maximum(own + other, 1e-300) * np.ones(geometry.columns)
    return np.deg2rad(coverage.shares_deg)[:, None] * share


def _rise(fraction: np.ndarray) -> np.ndarray:
    return np.sin(np.pi / 2 * np.clip(fraction, 0, 1)) ** 2


def _angle_window(coverage: Coverage, angles_deg: np.ndarray) -> np.ndarray:
    window = np.zeros_like(angles_deg) if coverage.arcs_deg else np.ones_like(angles_deg)
    for start, length in coverage.arcs_deg:
        along = np.mod(angles_deg - start, 360)
        window += _rise(np.minimum(along, length - along) / min(_TAPER_DEG, length / 2))
    return window


def _detector_window(geometry: Geometry, from_axis_px: np.ndarray) -> np.ndarray:
    left, right = detector_reach_px(geometry)
    near = min(left, right)
    inside = near + (from_axis_px if left < right else -from_axis_px)
    # A slight offset tapers the edge alone, so that the rest keeps the low noise of equal shares.
    taper = min(2 * near, max(abs(left - right), geometry.columns / 10))
    return _rise(inside / max(taper, 1))

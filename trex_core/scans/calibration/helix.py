"""What a helix's own views tell: that it is one, and where its axis is."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from trex_core.geometry import Geometry
from trex_core.preprocess.chain import Chain
from trex_core.scans.calibration.center import Center

_PAIRS, _LEAST_PAIR_DEG = 12, 10
_LEAST_DRIFT, _AGREEING = 0.25, 0.7  # of the rows over the whole scan; of the pairs that show any structure
_MOST_VIEWS, _SIDE = 400, 256


def find_rise(chain: Chain, scanner: Geometry) -> float | None:
    """In mm a turn, if the object moves through the rows. A row's sum is its slice's mass from any side."""
    angles, rows = scanner.angles_deg, scanner.rows or 1
    if rows < 12 or len(angles) < 2 * _PAIRS or np.ptp(angles) < 200:
        return None
    order = np.argsort(angles)
    apart = max(round(max(_LEAST_PAIR_DEG / float(np.ptp(angles)), 1 / 60) * len(angles)), 1)
    starts = np.linspace(0, len(angles) - 1 - apart, _PAIRS).astype(int)
    lags, speeds = range(-(rows // 3), rows // 3 + 1), []
    for pair in zip(order[starts], order[starts + apart], strict=True):
        before, after = (
            chain.line_integrals(np.array([view]), 0, rows)[0].sum(axis=1, dtype=float) for view in pair
        )
        moved = sliding_window_view(np.pad(after, rows // 3, constant_values=np.nan), rows)
        misfits = np.nanvar(moved - before, axis=1)
        best = int(misfits[1:-1].argmin()) + 1
        low, middle, high = misfits[best - 1 : best + 2]
        if middle < 0.2 * np.median(misfits) and low + high > 2 * middle:
            speeds.append(
                (lags[best] + (low - high) / (low - 2 * middle + high) / 2) / np.ptp(angles[list(pair)])
            )
    speed = float(np.median(speeds)) if len(speeds) >= _PAIRS // 2 else 0
    if (
        abs(speed) * np.ptp(angles) < _LEAST_DRIFT * rows
        or np.mean(np.abs(np.divide(speeds, speed) - 1) < 0.35) < _AGREEING
    ):
        return None
    return speed * 360 * scanner.circle.pixel_height_mm / scanner.circle.magnification


def helix_center(chain: Chain, scanner: Geometry, rise_mm: float) -> Center | None:
    """A chord of the helix is measured from both ends. The column is on the binned detector."""
    from scipy import ndimage

    orbit, rows, columns = scanner.circle, scanner.rows or 1, scanner.columns
    order = np.argsort(orbit.angles_deg)
    step = float(np.median(np.diff(orbit.angles_deg[order])))
    stride = max(int(2 / max(step, 1e-3)), 1)
    order = order[max((len(order) - _MOST_VIEWS * stride) // 2, 0) :: stride][:_MOST_VIEWS]
    angles, bin = orbit.angles_deg[order], math.ceil(columns / _SIDE)
    down = min(bin, rows)
    images = [
        chain.line_integrals(np.array([view]), 0, rows)[0, : rows // down * down, : columns // bin * bin]
        for view in order
    ]
    stack = np.stack([image.reshape(rows // down, down, -1, bin).mean(axis=(1, 3)) for image in images])
    orbit, width = orbit.binned(bin, down), stack.shape[2]
    slopes = ndimage.gaussian_filter(stack, (0, 1, 1.2), order=(0, 0, 1), mode="nearest")
    views = np.flatnonzero(angles + 180 < angles[-1])[:: 1 + len(angles) // 150, None]

    def mismatches(center: float, reach: float) -> tuple[np.ndarray, np.ndarray]:
        """Squares for each view, of the differences and of the values."""
        offsets = np.linspace(-reach, reach, 65)
        fan = np.arctan(offsets * orbit.pixel_mm / orbit.source_detector_mm)
        turn = 180 - 2 * np.degrees(fan)
        height = rise_mm * turn / 720 * orbit.magnification / orbit.pixel_height_mm / np.cos(fan) ** 2
        later = np.interp(angles[views] + turn, angles, np.arange(len(angles)), right=-9)
        own, other = (
            ndimage.map_coordinates(
                slopes,
                np.broadcast_arrays(at, orbit.center_row_px - sign * height, center + sign * offsets),
                order=1,
                cval=np.nan,
            )
            for at, sign in ((views, 1), (later, -1))
        )
        return np.nansum((own + other) ** 2, axis=1), np.nansum(own**2 + other**2 + 0 * (own + other), axis=1)

    def share(center: float, reach: float) -> float:
        differences, values = mismatches(center, reach)
        return float(differences.sum() / values.sum()) if values.sum() else 1.0

    if len(views) < 8 or width < 16:
        return None
    coarse = min(np.arange(0.25 * width, 0.75 * width), key=lambda at: share(at, min(at, width - 1 - at)))
    reach, places = min(coarse, width - 1 - coarse) - 1.5, coarse + np.linspace(-1, 1, 9)
    if share(coarse, reach) > 0.5:
        return None
    curves = np.array([mismatches(place, reach)[0] for place in places])
    groups = np.array([part.sum(axis=1) for part in np.array_split(curves, 8, axis=1)])
    bend, slope, _ = np.polyfit(places - coarse, groups.T, 2)
    shift = -slope.sum() / (2 * bend.sum())
    error = math.hypot(float(np.linalg.norm(slope + 2 * bend * shift) / bend.sum()), 0.05)
    return Center(
        float(coarse + shift + 0.5) * bin - 0.5,
        error * bin,
        "rays from both ends of a chord agree best there",
    )

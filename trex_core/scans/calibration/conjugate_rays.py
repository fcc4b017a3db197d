"""Compares rays with their opposites, which cross the object along the same line the other way.

The ray to fan angle γ in view θ is the ray to −γ in view θ + 180° − 2γ. So the sinogram agrees with its
mirror image only for the true axis, and, if the beam diverges, only for the true direction of rotation.
"""

import numpy as np

from trex_core.geometry.coverage import angle_gaps

_BLUR_PX = 1.2
_MOST_VIEWS = 64


def unwrapped(angles_deg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct angles in rising order, starting after the widest gap, and the view of each."""
    order, gaps = angle_gaps(angles_deg, 360)
    views = order[np.roll(gaps, 1) > 0]
    turn = np.round(angles_deg[views] % 360, 6) % 360
    return turn[0] + (turn - turn[0]) % 360, views


class ConjugateRays:
    """Sinograms [band, view, column] at one resolution. Positions are in its own binned columns."""

    def __init__(self, sinograms: np.ndarray, angles_deg: np.ndarray, fan_per_px: float, bin: int) -> None:
        """`fan_per_px` is the pixel over the distance from source to detector, and 0 for a parallel beam."""
        self.bin, self._fan_per_px = bin, fan_per_px * bin
        self.columns = sinograms.shape[-1] // bin
        angles, views = unwrapped(angles_deg)
        values = (
            sinograms[:, views, : self.columns * bin].reshape(len(sinograms), len(views), -1, bin).mean(-1)
        )
        step = float(np.median(np.diff(angles)))
        fan = np.degrees(np.arctan(self.columns * self._fan_per_px))
        if not fan_per_px and angles[-1] - angles[0] < 180 + 3 * step:
            angles, values = _half_turn_ends(angles, values, step)
            step = 0
        if angles[0] + 360 - angles[-1] <= 2.5 * step:
            angles, values = (
                np.append(angles, angles[0] + 360),
                np.concatenate([values, values[:, :1]], axis=1),
            )
        self._angles, self._slopes = angles, _slopes(values)
        self._bridged = np.append(np.diff(angles) <= 2.5 * step, False)
        opposite = (angles + 180 - angles[0]) % 360
        paired = np.flatnonzero((opposite <= np.ptp(angles) + fan + 1e-3) | (opposite >= 360 - fan - 1e-3))
        self._views = paired[:: 1 + len(paired) // _MOST_VIEWS]
        self._floor = 1e-3 * float(np.mean(self._slopes**2)) + 1e-30

    def reach(self, twice_center: int) -> int:
        """How many pairs of columns lie on both sides of a centre."""
        return min(twice_center + 1, 2 * self.columns - 1 - twice_center) // 2

    def independent_pairs(self, twice_center: int) -> float:
        """Blurring ties neighbouring columns together, and a detector's own pattern ties the views."""
        return len(self._slopes) * min(len(self._views) / 2, 6) * self.reach(twice_center) / (2 * _BLUR_PX)

    def mismatch(
        self, twice_center: int, reach: int | None = None, thin: int = 1
    ) -> tuple[np.ndarray, float]:
        """Squared differences [band, view, distance from the axis], and their sum as a share of the signal.

        The share is near 0 for a perfect match, and near 1 for none.
        """
        distance = np.arange(self.reach(twice_center) if reach is None else reach)
        right = twice_center // 2 + 1 + distance
        columns = np.concatenate([right, twice_center - right])
        views = self._views[::thin]
        fan = np.degrees(np.arctan((columns - twice_center / 2) * self._fan_per_px))
        first = self._angles[0] - 1e-4
        wanted = first + (self._angles[views, None] + 180 - 2 * fan - first) % 360
        place = np.interp(wanted, self._angles, np.arange(len(self._angles)))
        before = (place + 1e-5).astype(np.intp)
        share = (place - before).astype(np.float32)
        seen = (wanted <= self._angles[-1] + 1e-4) & (self._bridged[before] | (share < 1e-4))
        after = np.minimum(before + 1, len(self._angles) - 1)
        mirrored = twice_center - columns
        opposite = self._slopes[:, before, mirrored] * (1 - share) + self._slopes[:, after, mirrored] * share
        own = self._slopes[:, views[:, None], columns]
        # A mirror image has the opposite slope.
        squares = (own + opposite) ** 2 * seen
        floor = self._floor * max(seen.sum(), 1) * len(own)
        signal = float(((own**2 + opposite**2) * seen).sum())
        folded = squares[..., : len(right)] + squares[..., len(right) :]
        return folded, (float(squares.sum()) + floor) / (signal + floor) if seen.sum() >= 8 else 1.0


def _slopes(values: np.ndarray) -> np.ndarray:
    """The blurred derivative along the columns, which a drifting beam or a poor flat hardly changes."""
    offsets = np.arange(-4, 5)
    kernel = (offsets * np.exp(-0.5 * (offsets / _BLUR_PX) ** 2)).astype(np.float32)
    padded = np.pad(values, [(0, 0), (0, 0), (4, 4)], "reflect", reflect_type="odd")
    width = values.shape[-1]
    return np.asarray(sum(weight * padded[..., at : at + width] for at, weight in enumerate(kernel)))


def _half_turn_ends(angles: np.ndarray, values: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """A half turn has no opposite views, so extend both of its ends, along straight lines, until they are."""
    if angles[-1] - angles[0] < 180 - max(2.5 * step, 2):
        return angles[[0, -1]], values[:, [0, -1]]
    start = (angles[0] + angles[-1] - 180) / 2
    # As many views as the outermost feature takes to move by two columns.
    count = int(np.clip(4 / (values.shape[-1] * np.radians(step)), 2, len(angles) // 2))
    ends = []
    for target, near in ((start, slice(count)), (start + 180, slice(-count, None))):
        weights = np.linalg.pinv(np.vander(angles[near] - target, 2))[1]
        ends.append(np.tensordot(weights, values[:, near], (0, 1)).astype(np.float32))
    return np.array([start, start + 180]), np.stack(ends, axis=1)

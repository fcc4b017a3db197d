"""Removes the stripes of the sinograms, which become rings in the image."""

from collections.abc import Callable

import numpy as np

from trex_core.preprocess.step import Step

_ARCS = 6
"""The views are averaged in this many arcs. A stripe shows in all of them, and a feature in only a few."""
_VIEWS_AN_ARC = 48
_CONCENTRIC_SIGMAS = 3
_BAND_RAYS = 1 << 22


class RingRemoval(Step):
    """Measures a band of rows when it is first needed, so that a slab pays only for its own."""

    domain = "line_integrals"

    def __init__(
        self,
        read: Callable[[np.ndarray, int, int], np.ndarray],
        angles_deg: np.ndarray,
        shape: tuple[int, int],
        center_px: float | None = None,
        strength: float = 1,
    ) -> None:
        """`read(views, start, stop)` gives the uncorrected rows of a detector of `shape`.

        Without `center_px` it is release 0.1.0's, which also takes what is concentric with the axis.
        """
        self._center_px, self._strength = center_px, strength
        order = np.argsort(angles_deg % 360, kind="stable")
        arcs = np.array_split(order, min(_ARCS, len(order)))
        self._arcs = [np.sort(arc[:: 1 + len(arc) // _VIEWS_AN_ARC]) for arc in arcs]
        self._read, self._rows = read, shape[0]
        self._height = max(1, _BAND_RAYS // (_VIEWS_AN_ARC * shape[1]))
        self._bands: dict[int, np.ndarray] = {}

    def apply(self, values: np.ndarray, views: np.ndarray, rows: slice) -> np.ndarray:
        first = rows.start // self._height * self._height
        bands = np.concatenate([self._band(start) for start in range(first, rows.stop, self._height)])
        values -= bands[rows.start - first : rows.stop - first]
        return values

    def _band(self, start: int) -> np.ndarray:
        if start not in self._bands:
            stop = min(start + self._height, self._rows)
            self._bands[start] = self.measure(start, stop)[0]
        return self._bands[start]

    def measure(self, start: int, stop: int, only_sure: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """[row, column] to subtract from every view, and how far the arcs disagree on it.

        With `only_sure`, nothing counts that has its like on the other side of the axis, however faint.
        """
        means = (self._read(arc, start, stop).mean(axis=0) for arc in self._arcs)
        parts = np.array([_narrow_part(mean, self._strength, self._center_px is not None) for mean in means])
        found = np.median(parts, axis=0)
        doubt = np.median(np.abs(parts - found), axis=0)
        if self._center_px is not None:
            found = _without_concentric(found, self._center_px, 0 if only_sure else self._strength)
        return found.astype(np.float32), doubt


def _without_concentric(stripes: np.ndarray, center_px: float, strength: float) -> np.ndarray:
    """A tube about the axis shows on both sides of it alike, and a stripe on one."""
    from scipy import ndimage

    width = stripes.shape[1]
    opposite = 2 * center_px - np.arange(width)
    is_seen = (opposite > -1) & (opposite < width)
    nearest = [np.clip(np.round(opposite + shift), 0, width - 1).astype(int) for shift in (-0.7, 0, 0.7)]
    alike = np.max([np.sign(stripes) * stripes[:, at] for at in nearest], axis=0)
    is_paired = np.where(is_seen, alike > 0.5 * np.abs(stripes), True)
    # Among many stripes, some have a partner by chance. A tube must stand above those that have none.
    alone = np.quantile(np.abs(stripes) * ~is_paired, 0.97, axis=1, keepdims=True) / 2
    sigma = np.maximum(np.median(np.abs(stripes), axis=1, keepdims=True) / 0.6745, alone)
    limit = _CONCENTRIC_SIGMAS * strength * sigma
    is_concentric = is_paired & (np.abs(stripes) > limit)
    return np.where(ndimage.maximum_filter1d(is_concentric, 3 if strength else 1, axis=1), 0, stripes)


def _narrow_part(image: np.ndarray, strength: float, is_symmetric: bool) -> np.ndarray:
    from scipy import ndimage

    half = max(round(max(4, image.shape[1] // 80) * strength), 1)

    def median(values: np.ndarray) -> np.ndarray:
        # SciPy's median is many times faster in one dimension.
        padded = np.pad(values, [(0, 0), (half, half)], "reflect")
        return ndimage.median_filter(padded.ravel(), 2 * half + 1).reshape(padded.shape)[:, half:-half]

    # On a slope a median follows the stripes too, so the slope is taken off first.
    slope = median(np.gradient(median(image), axis=1)) if image.shape[1] > 1 else 0 * image
    slope = ndimage.uniform_filter1d(slope, half | 1, axis=1)
    level = image - np.cumsum(slope, axis=1)
    if is_symmetric:  # or the two sides of a tube would differ
        level += slope / 2
    return level - median(level)

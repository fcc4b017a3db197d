"""Removes the stripes of the sinograms, which become rings in the image."""

from collections.abc import Callable, Iterable

import numpy as np

from trex_core.preprocess.step import Step

_ARCS = 6
"""The views are averaged in this many arcs. A stripe shows in all of them, and a feature in only a few."""
_VIEWS_AN_ARC = 48
_BAND_RAYS = 1 << 22


class RingRemoval(Step):
    """Measures a band of rows when it is first needed, so that a slab pays only for its own."""

    domain = "line_integrals"

    def __init__(
        self,
        read: Callable[[np.ndarray, int, int], np.ndarray],
        angles_deg: np.ndarray,
        shape: tuple[int, int],
    ) -> None:
        """`read(views, start, stop)` gives the uncorrected rows of a detector of `shape`."""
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
            self._bands[start] = stripes(self._read(arc, start, stop).mean(axis=0) for arc in self._arcs)
        return self._bands[start]


def stripes(arc_means: Iterable[np.ndarray]) -> np.ndarray:
    """[row, column] to subtract from every view, from the mean line integrals of each arc."""
    return np.median([_narrow_part(mean) for mean in arc_means], axis=0).astype(np.float32)


def _narrow_part(image: np.ndarray) -> np.ndarray:
    from scipy import ndimage

    half = max(4, image.shape[1] // 80)

    def median(values: np.ndarray) -> np.ndarray:
        # SciPy's median is many times faster in one dimension.
        padded = np.pad(values, [(0, 0), (half, half)], "reflect")
        return ndimage.median_filter(padded.ravel(), 2 * half + 1).reshape(padded.shape)[:, half:-half]

    # On a slope a median follows the stripes too, so the slope is taken off first.
    slope = median(np.gradient(median(image), axis=1)) if image.shape[1] > 1 else 0 * image
    level = image - np.cumsum(ndimage.uniform_filter1d(slope, half | 1, axis=1), axis=1)
    return level - median(level)

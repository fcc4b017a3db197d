"""How far each ray is trusted: by the photons that came through, over those of the scan's brightest ray."""

from functools import cached_property

import numpy as np

from trex_core.io.parts import parts
from trex_core.scans.scan import ALL, Scan

_PART_RAYS = 2**21


class PoissonWeights:
    """The scan's counts, or exp(−p) if it has none."""

    def __init__(self, scan: Scan, brightest: float | None = None) -> None:
        """`brightest` saves a pass over the scan, if it is known."""
        self._scan, self._brightest = scan, brightest

    @cached_property
    def are_counts(self) -> bool:
        return self._scan.weights(slice(0, 1), slice(0, 1)) is not None

    @property
    def brightest(self) -> float:
        """The largest count, or else the least line integral, of the whole scan, so that its parts agree."""
        if self._brightest is None:
            batches = parts(self._scan.geometry.projections_shape, _PART_RAYS)
            if self.are_counts:
                self._brightest = max(float(self._counts(views, ALL).max()) for views in batches) or 1.0
            else:
                self._brightest = min(float(self._scan.line_integrals(views).min()) for views in batches)
        return self._brightest

    def read(self, views: slice = ALL, rows: slice = ALL) -> np.ndarray:
        if self.are_counts:
            return (self._counts(views, rows) / self.brightest).astype(np.float32, copy=False)
        return np.exp(self.brightest - self._scan.line_integrals(views, rows))

    def _counts(self, views: slice, rows: slice) -> np.ndarray:
        counts = self._scan.weights(views, rows)
        assert counts is not None
        return counts

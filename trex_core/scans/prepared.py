"""The `Scan` that reads frames and corrects them as they are asked for."""

import numpy as np

from trex_core.geometry import Geometry
from trex_core.preprocess.chain import Chain
from trex_core.scans.scan import ALL, Scan


class PreparedScan(Scan):
    def __init__(self, geometry: Geometry, projections: Chain, weights: Chain | None) -> None:
        self.geometry, self.projections, self._weights = geometry, projections, weights

    def line_integrals(self, views: slice = ALL, rows: slice = ALL) -> np.ndarray:
        start, stop, picks = self._rows(rows)
        return np.ascontiguousarray(self.projections.line_integrals(views, start, stop)[:, picks])

    def weights(self, views: slice = ALL, rows: slice = ALL) -> np.ndarray | None:
        start, stop, picks = self._rows(rows)
        read = self._weights.line_integrals if self._weights else self.projections.counts
        values = read(views, start, stop)
        return None if values is None else np.ascontiguousarray(values[:, picks])

    def _rows(self, rows: slice) -> tuple[int, int, slice | int]:
        """The range of rows to read, and what to take from it."""
        if self.geometry.rows is None:
            return 0, 1, 0
        wanted = range(self.geometry.rows)[rows]
        return min(wanted, default=0), max(wanted, default=-1) + 1, slice(None, None, wanted.step)

"""The `Scan` that reads frames and corrects them as they are asked for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trex_core.geometry import Geometry
from trex_core.io.frames import Frames
from trex_core.preprocess import rings
from trex_core.preprocess.detector import Detector
from trex_core.preprocess.flat_field import FlatField
from trex_core.scans.scan import ALL, Scan

_VIEWS_PER_ARC = 48


@dataclass(frozen=True)
class Projections:
    """Line integrals as [view, row, column], on the binned detector."""

    frames: Frames
    flat_field: FlatField
    detector: Detector
    air_offset: float = 0

    def read(self, views: slice | np.ndarray, start: int, stop: int, *, logarithm: bool = True) -> np.ndarray:
        frames = self.frames.take(views)
        out = np.empty((len(frames), stop - start, self.detector.binned_shape[1]), np.float32)
        if not out.size:
            return out
        band, resample = self.detector.source_rows(start, stop), self.detector.resampler(start, stop)
        floor = np.float32(self.flat_field.floor / (self.detector.row_bin * self.detector.column_bin))
        for place, block in frames.blocks(band):
            values, target = resample(self.flat_field.read(block, band.start, band.stop)), out[place]
            if self.flat_field.gain is None:
                target[...] = values
            else:
                # Binning comes first, so that a pixel that counted nothing borrows from its neighbours.
                np.maximum(values, floor, out=target)
                if logarithm:
                    np.negative(np.log(target, out=target), out=target)
            if self.air_offset and logarithm:
                target -= np.float32(self.air_offset)
        return out

    def counts(self, views: slice, start: int, stop: int) -> np.ndarray | None:
        if self.flat_field.gain is None:
            return None
        counts = self.read(views, start, stop, logarithm=False)
        if counts.size:
            gain = self.flat_field.gain[None, self.detector.source_rows(start, stop)]
            counts *= self.detector.resampler(start, stop)(gain)
        return counts


class PreparedScan(Scan):
    def __init__(
        self, geometry: Geometry, projections: Projections, weights: Projections | None, remove_rings: bool
    ) -> None:
        self.geometry, self.projections = geometry, projections
        self._weights, self._remove_rings = weights, remove_rings

    def line_integrals(self, views: slice = ALL, rows: slice = ALL) -> np.ndarray:
        start, stop, picks = self._rows(rows)
        values = self.projections.read(views, start, stop)
        if self._remove_rings:
            values -= self._stripes[start:stop]
        return np.ascontiguousarray(values[:, picks])

    def weights(self, views: slice = ALL, rows: slice = ALL) -> np.ndarray | None:
        start, stop, picks = self._rows(rows)
        given = self._weights
        values = given.read(views, start, stop) if given else self.projections.counts(views, start, stop)
        return None if values is None else np.ascontiguousarray(values[:, picks])

    def _rows(self, rows: slice) -> tuple[int, int, slice | int]:
        """The range of rows to read, and what to take from it."""
        if self.geometry.rows is None:
            return 0, 1, 0
        wanted = range(self.geometry.rows)[rows]
        return min(wanted, default=0), max(wanted, default=-1) + 1, slice(None, None, wanted.step)

    @cached_property
    def _stripes(self) -> np.ndarray:
        rows = self.projections.detector.binned_shape[0]
        order = np.argsort(self.geometry.angles_deg % 360, kind="stable")
        arcs = [
            arc[:: 1 + len(arc) // _VIEWS_PER_ARC]
            for arc in np.array_split(order, min(rings.ARCS, len(order)))
        ]
        height = max(1, (1 << 24) // (_VIEWS_PER_ARC * self.geometry.columns))
        bands = [(start, min(start + height, rows)) for start in range(0, rows, height)]
        return np.concatenate(
            [
                rings.stripes(self.projections.read(np.sort(arc), *band).mean(axis=0) for arc in arcs)
                for band in bands
            ]
        )

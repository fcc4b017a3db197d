"""The `Scan` that reads frames and corrects them as they are asked for."""

import numpy as np

from trex_core.backends.feeding import RawCounts
from trex_core.geometry import Geometry
from trex_core.geometry.flips import Flips
from trex_core.geometry.route import nearest_circle
from trex_core.preprocess.chain import Chain
from trex_core.preprocess.metal import MetalReduction
from trex_core.scans.scan import ALL, Scan
from trex_core.scans.symptoms import Symptoms
from trex_core.spec.report import Finding


class PreparedScan(Scan):
    def __init__(
        self,
        geometry: Geometry,
        projections: Chain,
        weights: Chain | None,
        metal: MetalReduction | None,
        flips: Flips,
    ) -> None:
        """The chains and `metal` work on the images as stored, and `geometry` is that after the `flips`."""
        self.geometry, self.projections, self.flips = geometry, projections, flips
        self._weights, self._metal = weights, metal
        self.known_symptoms: list[Finding] | None = None

    def line_integrals(self, views: slice = ALL, rows: slice = ALL) -> np.ndarray:
        start, stop, picks = self._rows(rows)
        return np.ascontiguousarray(self.projections.line_integrals(views, start, stop)[picks])

    def raw_counts(self, views: slice, rows: slice) -> RawCounts | None:
        start, stop, picks = self._rows(rows)
        if (found := self.projections.raw_counts(views, start, stop)) is None:
            return None
        counts, dark, gain = (array[picks] for array in found)
        return RawCounts(counts, dark[0], gain[0], self.projections.flat_field.floor, (start, stop))

    def weights(self, views: slice = ALL, rows: slice = ALL) -> np.ndarray | None:
        start, stop, picks = self._rows(rows)
        read = self._weights.line_integrals if self._weights else self.projections.counts
        values = read(views, start, stop)
        if self._metal and stop > start:
            trust = self._metal.trust(self.projections.frames.indices[views], slice(start, stop))
            values = trust if values is None else values * trust
        return None if values is None else np.ascontiguousarray(values[picks])

    def symptoms(self, is_truncated: bool) -> list[Finding]:
        if self.known_symptoms is None:
            self.known_symptoms = self._symptoms(is_truncated).findings(self.geometry.orbit is not None)
        return self.known_symptoms

    def causes_of_misfit(self) -> list[Finding]:
        return self._symptoms(False).causes(self.geometry.orbit is not None)

    def _symptoms(self, is_truncated: bool) -> Symptoms:
        geometry, spec = self.geometry, self.report.spec
        assert spec
        as_stored = self.flips.turned(geometry if geometry.orbit else nearest_circle(geometry))
        return Symptoms(
            as_stored, self.projections, spec, is_truncated or bool(spec.preprocess.sample_diameter_mm)
        )

    def _rows(self, rows: slice) -> tuple[int, int, tuple[slice | int, ...]]:
        """The range of stored rows to read, and what to take from the values."""
        columns = slice(None, None, -1 if self.flips.columns else 1)
        if self.geometry.rows is None:
            return 0, 1, (ALL, 0, columns)
        wanted = range(self.geometry.rows)[:: -1 if self.flips.rows else 1][rows]
        return (
            min(wanted, default=0),
            max(wanted, default=-1) + 1,
            (ALL, slice(None, None, wanted.step), columns),
        )

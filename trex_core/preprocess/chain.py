"""Reads frames through the flat field and a row of steps, a block of views at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from trex_core.geometry.readout import Readout
from trex_core.io.frames import Frames
from trex_core.preprocess.flat_field import FlatField
from trex_core.preprocess.resampling import Resampling
from trex_core.preprocess.step import Correction, Domain, Step


@dataclass(frozen=True)
class Chain:
    """Gives [view, row, column] on the binned detector."""

    frames: Frames
    flat_field: FlatField
    readout: Readout
    before_binning: Sequence[Step] = ()
    after_binning: Sequence[Step] = ()

    def then(self, step: Step | None) -> "Chain":
        return replace(self, after_binning=[*self.after_binning, step]) if step else self

    def line_integrals(self, views: slice | np.ndarray, start: int, stop: int) -> np.ndarray:
        return self._read(views, slice(start, stop), "line_integrals")

    def raw_counts(
        self, views: slice, start: int, stop: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """Counts, dark and gain, each [view, row, column], if 16-bit counts need nothing else."""
        readout, fields = self.readout, self.flat_field.plain_fields()
        if self.before_binning or self.after_binning or fields is None or not readout.only_crops:
            return None
        if self.frames.variable.dtype != np.uint16 or stop <= start:
            return None
        rows = slice(readout.rows.start + start, readout.rows.start + stop)
        columns = slice(readout.columns.start, readout.columns.stop)
        counts, (dark, gain) = (
            self.frames.take(views).read(rows, columns, np.uint16),
            (f[None, rows, columns] for f in fields),
        )
        # A pixel without light may have to be filled.
        return (counts, dark, gain) if (counts.min(axis=0) > dark).all() else None

    def counts(self, views: slice, start: int, stop: int) -> np.ndarray | None:
        """What the detector saw, less the dark field; None if the frames are line integrals."""
        if self.flat_field.gain is None:
            return None
        rows, resampling = slice(start, stop), Resampling(self.readout)
        counts = replace(self, after_binning=())._read(views, rows, "transmission")
        if counts.size:
            source = resampling.source_rows(rows, self.frames.rows)
            counts *= resampling.for_rows(rows, source)(self.flat_field.gain[None, source], np.zeros(1))
        return counts

    def _read(self, views: slice | np.ndarray, rows: slice, domain: Domain) -> np.ndarray:
        frames = self.frames.take(views)
        out = np.empty((len(frames), rows.stop - rows.start, self.readout.binned_shape[1]), np.float32)
        if not out.size:
            return out
        band, corrections = self._corrections(rows, domain)
        for place, block in frames.blocks(band):
            values = self.flat_field.read(block, band.start, band.stop)
            for correct in corrections:
                values = correct(values, block.indices)
            out[place] = values
        return out

    def _corrections(self, rows: slice, wanted: Domain) -> tuple[slice, list[Correction]]:
        """The rows to read, and what to do to them in turn."""
        steps = [*self.before_binning, Resampling(self.readout), *self.after_binning]
        counts = [self.frames.rows]
        for step in steps:
            counts.append(step.rows_after(counts[-1]))
        bands = [rows]
        for step, count in zip(steps[::-1], counts[-2::-1], strict=True):
            bands.insert(0, step.source_rows(bands[0], count))

        # Binning comes before the logarithm, so that a pixel that counted nothing borrows from others.
        floor = np.float32(self.flat_field.floor / (self.readout.row_bin * self.readout.column_bin))
        into: dict[Domain, Correction] = {
            "line_integrals": partial(_logarithm, floor),
            "transmission": _exponential,
        }
        domain: Domain = "line_integrals" if self.flat_field.gain is None else "transmission"
        corrections: list[Correction] = []
        for step, source, made in zip(steps, bands, bands[1:], strict=False):
            if step.domain and step.domain != domain:
                domain = step.domain
                corrections.append(into[domain])
            corrections.append(step.for_rows(made, source))
        if wanted != domain:
            corrections.append(into[wanted])
        if wanted == "transmission":
            corrections.append(lambda values, _: np.maximum(values, floor))
        return bands[0], corrections


def _logarithm(floor: np.float32, values: np.ndarray, _views: np.ndarray) -> np.ndarray:
    values = np.maximum(values, floor, out=values if values.flags.c_contiguous else None)
    return np.negative(np.log(values, out=values), out=values)


def _exponential(values: np.ndarray, _views: np.ndarray) -> np.ndarray:
    return np.exp(-values)

"""Turns raw values into transmission, or passes line integrals on, with the bad pixels filled."""

from dataclasses import dataclass

import numpy as np

from trex_core.errors import InputError
from trex_core.io.frames import Frames
from trex_core.preprocess.filling import fill_along_rows, filled_image, nearest_good_rows, short_dropouts

MOST_BAD = 0.25
"""The share of a view that may be NaN or infinite."""


@dataclass(frozen=True)
class Drift:
    """The open beam at a few moments, over its mean. Between them it changes evenly."""

    positions: np.ndarray
    """Among the stored frames."""
    ratios: np.ndarray
    """[moment, row, column]"""

    def at(self, position: int, rows: slice) -> np.ndarray:
        order = np.argsort(self.positions)
        place = float(np.interp(position, self.positions[order], np.arange(len(order))))
        first = min(int(place), len(order) - 2)
        before, after = self.ratios[order[first], rows], self.ratios[order[first + 1], rows]
        return before + np.float32(place - first) * (after - before)


class FlatField:
    def __init__(
        self,
        gain: np.ndarray | None = None,
        dark: np.ndarray | None = None,
        bad: np.ndarray | None = None,
        *,
        fill_dropouts: bool = False,
        drift: Drift | None = None,
    ) -> None:
        """Each is [row, column]. `gain` is the open beam less the dark, and None for line integrals."""
        self.bad = bad if bad is not None and bad.any() else None
        self.gain = gain if gain is None or self.bad is None else filled_image(gain, self.bad)
        self._dark, self._drift = dark, drift
        self._fill_dropouts = fill_dropouts
        self._sources = None if self.bad is None else nearest_good_rows(self.bad)
        typical = 1.0 if self.gain is None else float(np.median(self.gain[::4]))
        self.floor = 0.5 / typical if typical > 50 else 1e-6
        """The transmission given to a pixel that counted nothing: half a count, if the values are counts."""

    def plain_fields(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The dark and the gain, if they are all that there is to it."""
        if self.gain is None or self.bad is not None or self._drift:
            return None
        return np.broadcast_to(
            np.float32(0), self.gain.shape
        ) if self._dark is None else self._dark, self.gain

    def read(self, frames: Frames, start: int, stop: int) -> np.ndarray:
        """Finite values for rows `start` to `stop`. Transmission may still be zero or negative."""
        if self._sources is None:
            return self._read(frames, slice(start, stop))
        sources = self._sources[start:stop]
        return self._read(frames, slice(sources[0], sources[-1] + 1), sources - sources[0])

    def _read(self, frames: Frames, rows: slice, picks: np.ndarray | None = None) -> np.ndarray:
        values, bad = self._marked(frames, rows)
        if bad is not None:
            if picks is not None and not np.array_equal(picks, np.arange(values.shape[1])):
                values, bad = np.take(values, picks, axis=1), np.take(bad, picks, axis=1)
            for view in np.flatnonzero(np.any(bad.all(axis=2), axis=1)):
                whole = self._whole_view(frames.take(slice(view, view + 1)))[rows]
                values[view], bad[view] = whole if picks is None else whole[picks], False
            fill_along_rows(values, bad)
        return values

    def _marked(self, frames: Frames, rows: slice) -> tuple[np.ndarray, np.ndarray | None]:
        values = frames.read(rows)
        with np.errstate(invalid="ignore", over="ignore"):
            if self._dark is not None:
                values -= self._dark[rows]
            if self.gain is not None:
                values /= self.gain[rows]
            if self._drift:
                for image, position in zip(values, frames.indices, strict=True):
                    image /= self._drift.at(int(position), rows)
        least, greatest = values.min(), values.max()
        bad = None if np.isfinite(least) and np.isfinite(greatest) else ~np.isfinite(values)
        if self.bad is not None:
            bad = (np.zeros(values.shape, bool) if bad is None else bad) | self.bad[rows]
        if self._fill_dropouts and not least > 0:
            # No light between pixels that counted dozens is a fault, not chance.
            dark = values <= 0 if bad is None else (values <= 0) & ~bad
            dropouts = short_dropouts(dark, values, max(50 * self.floor, 1e-3))
            bad = dropouts if bad is None else bad | dropouts
        return values, bad

    def _whole_view(self, frame: Frames) -> np.ndarray:
        """For a view that has lost a whole row, which only other rows can fill."""
        values, bad = self._marked(frame, slice(None))
        assert bad is not None
        if (bad[0] if self.bad is None else bad[0] & ~self.bad).mean() > MOST_BAD or bad.all():
            raise InputError(
                f"frame {frame.indices[0]} is mostly NaN or infinite; leave it out", "preprocess.skip_views"
            )
        return filled_image(values[0], bad[0])

    def count_filled(self, frames: Frames) -> int:
        """How many values are filled in these views, beyond the pixels that are bad in all."""
        total = 0
        for _, block in frames.blocks():
            _, bad = self._marked(block, slice(None))
            if bad is not None:
                total += int((bad if self.bad is None else bad & ~self.bad).sum())
        return total

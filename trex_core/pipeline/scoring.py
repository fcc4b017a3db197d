"""SNR against a reference, without a temporary of the volume's size. NaN in the reference is not scored."""

import math
from typing import Any

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.layout import native_volume
from trex_core.backends.projector import Array
from trex_core.errors import InputError
from trex_core.io.parts import parts

_PART_VOXELS = 2**19
_BEST_DB = 200.0  # stands for a perfect match, since JSON has no infinity


def check_reference(reference: np.ndarray) -> None:
    if not any(
        np.nan_to_num(reference[part], posinf=0, neginf=0).any()
        for part in parts(reference.shape, _PART_VOXELS)
    ):
        raise InputError("the reference is zero or NaN everywhere, so it gives no SNR; leave it out")


def decibels(signal: float, error: float) -> float | None:
    if not signal > 0:
        return None
    return min(10 * math.log10(signal / error), _BEST_DB) if error else _BEST_DB


class Scorer:
    def __init__(self, backend: Backend, reference: np.ndarray, voxel_mm: float, hold: bool = True) -> None:
        """Unless it may `hold` a copy on the device, it reads the reference anew each time."""
        self._backend, self._scale = backend, np.float32(voxel_mm)
        self._reference = native_volume(reference)
        self._parts = list(parts(self._reference.shape, _PART_VOXELS))
        self._held = backend.xp.empty(self._reference.shape, np.float32) if hold else None
        self.signal, self._has_gaps = 0.0, False
        for part in self._parts:
            values = self._read(part)
            scored = np.isfinite(values)
            self._has_gaps |= not scored.all()
            self.signal += float(np.square(values[scored], dtype=np.float64).sum())
            if self._held is not None:
                self._held[part] = backend.to_device(values)

    def error(self, volume: Array) -> float:
        """Σ (volume − reference)², in the units of `signal`."""
        xp = self._backend.xp
        total: Any = 0
        for part in self._parts:
            truth = self._backend.to_device(self._read(part)) if self._held is None else self._held[part]
            difference = volume[part] - truth
            if self._has_gaps:
                difference = xp.where(xp.isfinite(truth), difference, np.float32(0))
            total = total + self._backend.dot(difference, difference)
        return float(total)

    def _read(self, part: slice) -> np.ndarray:
        values = np.array(self._reference[part], np.float32, order="C")
        values *= self._scale
        return values

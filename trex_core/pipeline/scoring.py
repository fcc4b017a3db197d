"""SNR against a reference, without a temporary of the volume's size. NaN in the reference is not scored."""

import math
from typing import Any

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.layout import native_volume
from trex_core.backends.projector import Array
from trex_core.errors import InputError
from trex_core.io.parts import parts

_PART_VOXELS = 2**22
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
    def __init__(self, backend: Backend, reference: np.ndarray, voxel_mm: float) -> None:
        self._backend = backend
        host = np.array(native_volume(reference), np.float32, order="C")
        host *= np.float32(voxel_mm)
        self.signal, self._has_gaps = 0.0, False
        for part in parts(host.shape, _PART_VOXELS):
            scored = np.isfinite(host[part])
            self._has_gaps |= not scored.all()
            self.signal += float(np.square(host[part][scored], dtype=np.float64).sum())
        self._reference = backend.to_device(host)

    def error(self, volume: Array) -> float:
        """Σ (volume − reference)², in the units of `signal`."""
        xp = self._backend.xp
        total: Any = 0
        for part in parts(volume.shape, _PART_VOXELS):
            difference = volume[part] - self._reference[part]
            if self._has_gaps:
                difference = xp.where(xp.isfinite(self._reference[part]), difference, np.float32(0))
            total = total + self._backend.dot(difference, difference)
        return float(total)

"""The shift-invariant Haar transform R with periodic edges, without its coarsest approximation."""

import itertools
import math

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.projector import Array

LEVELS = 2


def band_count(axes: int) -> int:
    return LEVELS * (2**axes - 1)


class Wavelets:
    """With the approximation it would be a tight frame, so RᵀR = I − LᵀL for a low-pass filter L."""

    def __init__(self, backend: Backend, shape: tuple[int, ...]) -> None:
        self._xp, self._shape = backend.xp, shape
        self._axes = [axis for axis, size in enumerate(shape) if size > 1]
        self.count = band_count(len(self._axes))
        # The bands are one array: index 0 is the approximation, and each split adds a detail band.
        self._splits: list[tuple[int, int, int, int]] = []
        for level in range(LEVELS):
            bands = [0]
            for axis in self._axes:
                for band in list(bands):
                    bands.append(len(self._splits) + 1)
                    self._splits.append((band, bands[-1], axis, 2**level))
        self._all = self._xp.empty((self.count + 1, *shape), np.float32)
        self._shifted = self._xp.empty(shape, np.float32)
        self.bands = self._all[1:]
        """[band, *shape]: what `analyse` fills and `synthesise` uses up."""

    def analyse(self, x: Array) -> None:
        """bands = R·x"""
        self._all[0] = x
        for parent, child, axis, shift in self._splits:
            low, high = self._all[parent], self._all[child]
            low *= 0.5
            shifted = self._roll(low, axis, shift)
            self._xp.subtract(low, shifted, out=high)
            low += shifted

    def synthesise(self) -> Array:
        """Rᵀ·bands, valid until the next call of either method."""
        self._all[0] = 0
        for parent, child, axis, shift in reversed(self._splits):
            low, high = self._all[parent], self._all[child]
            self._xp.subtract(low, high, out=self._shifted)
            low += high
            low += self._roll(self._shifted, axis, -shift, out=high)
            low *= 0.5
        return self._all[0]

    def spectrum(self, frequencies: list[Array]) -> Array:
        """The eigenvalues of RᵀR, for frequencies in cycles per voxel that broadcast along each axis."""
        factors = itertools.product(self._axes, range(LEVELS))
        return 1 - math.prod(
            self._xp.cos(np.pi * 2**level * frequencies[axis]) ** 2 for axis, level in factors
        )

    def _roll(self, array: Array, axis: int, shift: int, out: Array = None) -> Array:
        """out[i] = array[i + shift] along `axis`, wrapping round."""
        out = self._shifted if out is None else out
        source, target = array.swapaxes(0, axis), out.swapaxes(0, axis)
        shift %= len(source)
        target[: len(source) - shift] = source[shift:]
        target[len(source) - shift :] = source[:shift]
        return out

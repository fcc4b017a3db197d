"""TRex's priors, each as a linear operator and a prox."""

from collections.abc import Iterator, Sequence
from typing import get_args

import numpy as np

from trex_core.backends.projector import Array
from trex_core.errors import InputError
from trex_core.methods.priors.differences import Differences
from trex_core.pipeline.operators.arguments import positive, real_array
from trex_core.spec.methods import PriorName

_Region = tuple[slice, ...]


class Prior:
    """The penalty g(K(x)), where `K = Prior(name, shape)` takes the differences between neighbouring voxels.

    g is Σ‖z[:, j]‖₂ for `itv`, ‖z‖₁ for `atv`, and 2‖z‖₁ for `sad`, which counts each pair from both sides.
    """

    def __init__(self, name: PriorName, shape: Sequence[int]) -> None:
        if name not in get_args(PriorName):
            raise InputError(f"there is no prior {name!r}; use one of {', '.join(get_args(PriorName))}")
        if len(shape) not in (2, 3) or min(shape) < 1:
            raise InputError(f"the shape is {shape}, but must be that of a volume: (y, x) or (z, y, x)")
        self._differences = Differences(name, tuple(shape))
        self._offsets = self._differences.offsets
        self._volume_shape, self._shape = tuple(shape), (len(self._offsets), *shape)
        self.norm_squared: float = self._differences.norm_squared
        """A tight upper bound on ‖K‖²."""

    def __call__(self, volume: Array) -> Array:
        """[direction, *shape]: the neighbour minus the voxel, or 0 where there is no neighbour."""
        volume = real_array(volume, self._volume_shape, "the volume")
        result = np.zeros_like(volume, shape=self._shape, order="C")
        for direction, (here, there) in zip(result, self._pairs(), strict=True):
            direction[here] = volume[there] - volume[here]
        return result

    def T(self, differences: Array) -> Array:
        """The adjoint of K."""
        differences = real_array(differences, self._shape, "the differences")
        volume = np.zeros_like(differences, shape=self._volume_shape, order="C")
        for direction, (here, there) in zip(differences, self._pairs(), strict=True):
            volume[there] += direction[here]
            volume[here] -= direction[here]
        return volume

    def prox(self, differences: Array, step: float) -> Array:
        """argmin_z g(z) + ‖z − differences‖² / (2·step)"""
        differences = real_array(differences, self._shape, "the differences")
        threshold = positive(step, "step") * self._differences.multiplicity
        return differences * (1 - threshold / np.maximum(self._sizes(differences), threshold))

    def value(self, volume: Array) -> float:
        """g(K(volume))"""
        return self._differences.multiplicity * float(self._sizes(self(volume)).sum(dtype=np.float64))

    def _sizes(self, differences: Array) -> Array:
        return np.sqrt((differences**2).sum(axis=0)) if self._differences.isotropic else abs(differences)

    def _pairs(self) -> Iterator[tuple[_Region, _Region]]:
        """For each direction, the voxels that have such a neighbour, and those neighbours."""
        regions = {-1: slice(1, None), 0: slice(None), 1: slice(None, -1)}
        for offset in self._offsets:
            yield tuple(regions[step] for step in offset), tuple(regions[-step] for step in offset)

"""A prior is a penalty g(K·x). A class in any module here that has a `name` is found by `spec.registry`."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar, Protocol

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.neighbours import neighbour_offsets
from trex_core.backends.projector import Array
from trex_core.spec import registry

_Region = tuple[slice, ...]


class DualStep(Protocol):
    """All of linearised ADMM but the data term's prox. It keeps the scaled dual y, and never needs z:

    y' = y + K·x − prox(y + K·x)
    x ← x − share·Kᵀ(2y' − y) / ‖K‖²
    """

    dual: Array

    def apply(self, x: Array, scratch: Array, share: float = 1) -> None: ...


class Penalty(ABC):
    """K takes the differences between neighbours, unless `forward`, `adjoint` and the sizes are replaced.

    Arrays are NumPy's or CuPy's, and values are attenuation per voxel edge.
    """

    name: ClassVar[str]
    listed: ClassVar[int] = 100
    """Its place in menus."""
    diagonals: ClassVar[bool] = False
    """Whether all 8 or 26 neighbours count, or only those along the axes."""
    multiplicity: ClassVar[int] = 1
    """How often g counts each row of K."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape, self.offsets = shape, neighbour_offsets(shape, self.diagonals)
        self.channels = len(self.offsets)
        """K·x is [channel, *shape]."""
        axes = max(sum(size > 1 for size in shape), 1)
        self.norm_squared: float = 4 * 3 ** (axes - 1) if self.diagonals else 4 * axes
        """The least bound on ‖K‖² that holds for any size."""

    @abstractmethod
    def prox(self, differences: Array, step: float) -> Array:
        """argmin_z g(z) + ‖z − differences‖² / (2·step), as a new array."""

    def value(self, differences: Array) -> float:
        """g, which no method needs."""
        raise NotImplementedError(f"the prior {self.name} does not give its value")

    def forward(self, volume: Array) -> Array:
        """The neighbour minus the voxel, or 0 where there is no neighbour."""
        result = np.zeros_like(volume, shape=(self.channels, *self.shape), order="C")
        for direction, (here, there) in zip(result, self._pairs(), strict=True):
            direction[here] = volume[there] - volume[here]
        return result

    def adjoint(self, differences: Array) -> Array:
        volume = np.zeros_like(differences, shape=self.shape, order="C")
        for direction, (here, there) in zip(differences, self._pairs(), strict=True):
            volume[there] += direction[here]
            volume[here] -= direction[here]
        return volume

    def dual_step(self, backend: Backend, rho: float) -> DualStep:
        """1/ρ is the threshold on each row of K."""
        return _ArrayStep(backend, self, rho)

    @property
    def volumes(self) -> float:
        """What `dual_step` holds at its peak, with room for three temporaries in `prox`."""
        return 5 * self.channels

    def _pairs(self) -> Iterator[tuple[_Region, _Region]]:
        """For each direction, the voxels that have such a neighbour, and those neighbours."""
        regions = {-1: slice(1, None), 0: slice(None), 1: slice(None, -1)}
        for offset in self.offsets:
            yield tuple(regions[step] for step in offset), tuple(regions[-step] for step in offset)


def make_penalty(name: str, shape: tuple[int, ...]) -> Penalty:
    return registry.priors()[name](shape)


class _ArrayStep:
    def __init__(self, backend: Backend, penalty: Penalty, rho: float) -> None:
        self._penalty, self._step = penalty, 1 / (rho * penalty.multiplicity)
        self.dual = backend.xp.zeros((penalty.channels, *penalty.shape), np.float32)

    def apply(self, x: Array, scratch: Array, share: float = 1) -> None:
        moved = self._penalty.forward(x)
        moved += self.dual
        moved -= self._penalty.prox(moved, self._step)
        self.dual *= -1
        self.dual += 2 * moved
        x -= self._penalty.adjoint(self.dual) * np.float32(share / self._penalty.norm_squared)
        self.dual[...] = moved

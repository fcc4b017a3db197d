"""TRex's priors (arXiv:1606.03601): each is a norm of D·x, the differences between neighbouring voxels."""

from typing import ClassVar

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.neighbours import DUAL_LIMIT
from trex_core.backends.projector import Array
from trex_core.methods.priors.base import DualStep, Penalty


class Norm(Penalty):
    isotropic: ClassVar[bool] = False

    def prox(self, differences: Array, step: float) -> Array:
        threshold = step * self.multiplicity
        return differences * (1 - threshold / np.maximum(self._sizes(differences), threshold))

    def value(self, differences: Array) -> float:
        return self.multiplicity * float(self._sizes(differences).sum(dtype=np.float64))

    def dual_step(self, backend: Backend, rho: float) -> DualStep:
        return _FusedStep(backend, self, rho)

    @property
    def volumes(self) -> float:
        return self.channels / 2

    def _sizes(self, differences: Array) -> Array:
        return np.sqrt((differences**2).sum(axis=0)) if self.isotropic else abs(differences)


class SumOfAbsoluteDifferences(Norm):
    """2·‖D·x‖₁ over all 8 or 26 neighbours. The paper counts each pair twice, and D holds it once."""

    name, listed, diagonals, multiplicity = "sad", 0, True, 2


class IsotropicTotalVariation(Norm):
    """Σ_j ‖(D·x)_j‖₂ (Rudin, Osher and Fatemi, 1992)."""

    name, listed, isotropic = "itv", 1, True


class AnisotropicTotalVariation(Norm):
    """‖D·x‖₁"""

    name, listed = "atv", 2


class _FusedStep:
    """A norm's dual lies in the ball of radius 1/ρ, so int16 holds it."""

    def __init__(self, backend: Backend, norm: Norm, rho: float) -> None:
        self._kernels = backend.kernels("priors")
        self._offsets, self._isotropic = norm.offsets, norm.isotropic
        self._gain = rho * DUAL_LIMIT
        self._factor = 1 / (self._gain * norm.norm_squared)
        self.dual = backend.xp.zeros((norm.channels, *norm.shape), np.int16)

    def apply(self, x: Array, scratch: Array, share: float = 1) -> None:
        self._kernels.add_adjoint(scratch, x, self.dual, self._offsets, share * self._factor)
        self._kernels.update_dual(self.dual, x, self._offsets, self._gain, self._isotropic)
        self._kernels.add_adjoint(x, scratch, self.dual, self._offsets, -2 * share * self._factor)

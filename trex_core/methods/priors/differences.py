"""TRex's priors: each is a norm of D·x, the differences between neighbouring voxels.

itv   Σ_j ‖(D·x)_j‖₂   over the neighbours along the axes
atv   ‖D·x‖₁           over the same
sad   2·‖D·x‖₁         over all 8 or 26 neighbours; the paper counts each pair twice, and D holds it once
"""

from dataclasses import dataclass

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.neighbours import DUAL_LIMIT, neighbour_offsets
from trex_core.backends.projector import Array
from trex_core.spec.methods import PriorName


@dataclass(frozen=True)
class Differences:
    name: PriorName
    shape: tuple[int, ...]

    @property
    def offsets(self) -> np.ndarray:
        return neighbour_offsets(self.shape, diagonals=self.name == "sad")

    @property
    def isotropic(self) -> bool:
        return self.name == "itv"

    @property
    def multiplicity(self) -> int:
        """How often the prior counts each row of D."""
        return 2 if self.name == "sad" else 1

    @property
    def norm_squared(self) -> int:
        """The least bound on ‖D‖² that holds for any size."""
        axes = max(sum(size > 1 for size in self.shape), 1)
        return 4 * 3 ** (axes - 1) if self.name == "sad" else 4 * axes


class PriorStep:
    """All of linearised ADMM but the data term's prox. It keeps the dual y, and never needs z:

    y' = y + D·x, projected onto the ball of radius 1/ρ
    x ← x − Dᵀ(2y' − y) / ‖D‖²
    """

    def __init__(self, backend: Backend, differences: Differences, rho: float) -> None:
        self._kernels = backend.kernels("priors")
        self._offsets, self._isotropic = differences.offsets, differences.isotropic
        self._gain = rho * DUAL_LIMIT
        self._factor = 1 / (self._gain * differences.norm_squared)
        self.dual = backend.xp.zeros((len(self._offsets), *differences.shape), np.int16)

    def apply(self, x: Array, scratch: Array) -> None:
        self._kernels.add_adjoint(scratch, x, self.dual, self._offsets, self._factor)
        self._kernels.update_dual(self.dual, x, self._offsets, self._gain, self._isotropic)
        self._kernels.add_adjoint(x, scratch, self.dual, self._offsets, -2 * self._factor)

"""The OS-SQS prox. From x = u, for each of the s subsets:

    x ← max(x + α·(s·A_Sᵀ·2μW·(p_S − A_S·x) + u − x) / (Aᵀ·2μW·A·1 + 1), 0)

With one subset it reaches the exact prox. From arXiv:1606.03601.
"""

import numpy as np

from trex_core.backends.projector import Array
from trex_core.geometry import Geometry
from trex_core.methods.base import Cost, Problem
from trex_core.methods.proxes.base import DataProx
from trex_core.methods.proxes.options import ProxSpec
from trex_core.methods.row_action import curvature, subset_descent


class SurrogateProx(DataProx):
    def __init__(self, problem: Problem, spec: ProxSpec, weights: Array) -> None:
        super().__init__(problem, spec, weights)
        xp = problem.backend.xp
        self._weights = weights
        self._divisor = curvature(problem, weights)
        self._divisor += 1
        self._residual = xp.empty((self._subsets.largest, *problem.projector.view_shape), np.float32)
        self.memory, self.scratch = xp.zeros_like(self._divisor), xp.empty_like(self._divisor)

    @classmethod
    def cost(cls, spec: ProxSpec, geometry: Geometry) -> Cost:
        return Cost(volumes=4, projections=2, sweeps=1.5)

    def start(self, u: Array) -> None:
        self.memory[...] = u

    def sweep(self, x: Array, number: int) -> Array:
        return sum(self._correct(x, subset) for subset in self._subsets.slices(number))

    def _correct(self, x: Array, subset: slice) -> Array:
        problem, spec = self._problem, self._spec
        squares = subset_descent(problem, x, subset, self._weights, self._residual, self.scratch)
        relax = problem.backend.kernels("updates").relax
        relax(x, self.scratch, self._divisor, spec.alpha, spec.nonnegative, self.memory)
        return squares

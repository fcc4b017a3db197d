"""The SART, ART and BICAV proxes. With B = √(2μW), the prox is the least-norm solution (y, x − u) of

    y + B·A·x = B·p

so the plain method runs on that system, from y = 0 and x = u. ART without the clip reaches the exact prox.
SART and BICAV divide by C, so they pull x towards u with other weights. From arXiv:1606.03601.
"""

from dataclasses import replace

from trex_core.backends.projector import Array
from trex_core.geometry import Geometry
from trex_core.methods.base import Cost, Problem
from trex_core.methods.proxes.base import DataProx
from trex_core.methods.proxes.options import ProxSpec
from trex_core.methods.row_action import SCHEMES, RowAction


class AugmentedProx(DataProx):
    def __init__(self, problem: Problem, spec: ProxSpec, weights: Array) -> None:
        super().__init__(problem, spec, weights)
        root = problem.backend.xp.sqrt(weights, out=weights)
        self._solver = RowAction(
            problem, SCHEMES[spec.prox], self._subsets, spec.alpha, spec.nonnegative, root
        )
        self.memory, self.scratch = self._solver.slack, self._solver.scratch

    @classmethod
    def cost(cls, spec: ProxSpec, geometry: Geometry) -> Cost:
        plain = SCHEMES[spec.prox].cost(spec.views_per_subset, geometry.view_count)
        return replace(plain, volumes=max(plain.volumes, 2), projections=plain.projections + 2)

    def start(self, u: Array) -> None:
        self.memory.fill(0)

    def sweep(self, x: Array, number: int) -> Array:
        return self._solver.sweep(x, number)

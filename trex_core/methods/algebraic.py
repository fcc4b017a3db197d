"""ART, SIRT, SART, BSSART, BICAV and OS-SQS: the row-action scheme with no prior."""

from typing import Any

from trex_core.backends.projector import Array
from trex_core.methods.base import Cost, Method, Problem
from trex_core.methods.orders import Subsets
from trex_core.methods.row_action import SCHEMES, RowAction


class Algebraic(Method):
    def __init__(self, problem: Problem, spec: Any, x: Array) -> None:
        super().__init__(problem, spec, x)
        angles = problem.projector.geometry.angles_deg
        if spec.name == "sirt":
            subsets = Subsets(angles, len(angles))
        else:
            subsets = Subsets(angles, _views_per_subset(spec), spec.order, spec.seed)
        # An empty start is lent to the set-up, so that SART needs no second volume.
        spare = None if bool(x.any()) else x
        self._solver = RowAction(
            problem, SCHEMES[spec.name], subsets, spec.alpha, spec.nonnegative, spare=spare
        )
        if spare is not None:
            spare.fill(0)

    @classmethod
    def cost(cls, spec: Any, dimensions: int) -> Cost:
        cost = SCHEMES[spec.name].cost(_views_per_subset(spec))
        # Set-up takes projections for a divisor that is computed once.
        projections = {"total sum": 2, "curvature": 1}.get(SCHEMES[spec.name].columns, cost.projections)
        return Cost(volumes=cost.volumes, projections=projections, sweeps=cost.sweeps * spec.sweeps)

    def sweep(self) -> Array:
        return self._solver.sweep(self.x, self.sweeps_done)


def _views_per_subset(spec: Any) -> int:
    return getattr(spec, "views_per_subset", 1)

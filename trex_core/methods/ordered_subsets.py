"""Ordered subsets, with and without momentum, after Kim, Ramani and Fessler (2015). Both minimise

    Ψ(x) = ½‖A·x − p‖²_W + β·Σ ψ(x_j − x_k) / distance(j, k)

over the pairs of neighbours, where ψ is the Fair potential. A step takes the gradient of one subset,
scaled to stand for all views, and divides it by a diagonal bound D on the Hessian.
"""

import math
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from trex_core.backends.neighbours import neighbour_offsets
from trex_core.backends.projector import Array
from trex_core.backends.projector import Momentum as Steps
from trex_core.geometry import Geometry
from trex_core.methods.base import Cost, Method, Problem
from trex_core.methods.defaults import fill, resolve_weights, typical_value
from trex_core.methods.orders import Subsets
from trex_core.methods.row_action import curvature, reciprocal, subset_descent
from trex_core.spec.base import Count, Number, Order
from trex_core.spec.options import OrderedSpec, Weight, WeightedSpec

# Defaults. More subsets than this stop paying, and the penalty takes this share of the data's curvature.
_MOST_SUBSETS = 32
_PENALTY_SHARE = 0.2
_EDGE_OVER_VALUE = 0.05


class FairSpec(WeightedSpec, OrderedSpec):
    order: Order = "bit-reversal"
    """Order in which the subsets are visited."""
    views_per_subset: Count | None = None
    """Most views that one step uses. Fewer are faster but less stable. Left out: from the views."""
    beta: Weight | None = None
    """Weight of the Fair penalty. Left out: from the data."""
    delta: Weight | None = None
    """Differences between neighbours above this count as edges. Left out: from the data's scale."""


class OsSpec(FairSpec):
    """Ordered subsets on weighted least squares with the edge-preserving Fair penalty."""

    name: Literal["os"] = "os"


class OsMomSpec(FairSpec):
    """Ordered subsets with Nesterov's momentum, after Kim, Ramani and Fessler."""

    name: Literal["os-mom"] = "os-mom"
    relaxation: Annotated[Number, Field(ge=0, le=1000)] = 1e-3
    """How fast the steps shrink, which keeps the momentum stable. 0 keeps them constant."""


class OrderedSubsets(Method):
    """x ← max(x − D⁻¹·∇Ψ_S(x), 0)"""

    options: ClassVar[type[FairSpec]] = OsSpec
    listed, why_not_in_slabs, scaled_options = 6, None, ("beta", "delta")

    def __init__(self, problem: Problem, spec: FairSpec, x: Array) -> None:
        xp, projector = problem.backend.xp, problem.projector
        spec, self._weights = resolve_weights(problem, spec, default_root=2)
        self._offsets = neighbour_offsets(x.shape, diagonals=True)
        self._divisor = curvature(problem, self._weights)
        # ψ'' ≤ 1, and each pair adds twice that to the bound of both its voxels.
        penalty_curvature = 4 * float(np.sum(1 / np.linalg.norm(self._offsets, axis=1)))
        spec = fill(spec, **self._defaults(problem, penalty_curvature))
        super().__init__(problem, spec, x)
        self._divisor += self.spec.beta * penalty_curvature
        self._subsets = Subsets(
            projector.geometry.angles_deg, self.spec.views_per_subset, spec.order, spec.seed
        )
        self._residual = xp.empty((self._subsets.largest, *projector.view_shape), np.float32)
        self._descent = xp.empty_like(x)
        self._relax = problem.backend.kernels("updates").relax

    @classmethod
    def cost(cls, spec: Any, geometry: Geometry) -> Cost:
        return Cost(volumes=3, projections=2, sweeps=3 * spec.sweeps)

    def sweep(self) -> Array:
        if self._subsets.largest == 1 and self.problem.projector.has_descent_sweep:
            return self._fused_sweep()
        return sum(self._step(subset) for subset in self._subsets.slices(self.sweeps_done))

    def _fused_sweep(self, volume: Array = None, momentum: Steps | None = None) -> Array:
        return self.problem.projector.descent_sweep(
            self.x if volume is None else volume,
            self.problem.data,
            self._subsets.order(self.sweeps_done),
            self._weights * np.float32(len(self._weights)),
            self._gain,
            nonnegative=self.spec.nonnegative,
            fair=(self.spec.beta, self.spec.delta),
            momentum=momentum,
        )

    @cached_property
    def _gain(self) -> Array:
        return reciprocal(self._divisor)

    def _step(self, subset: slice) -> Array:
        squares = self._find_descent(self.x, subset)
        self._relax(self.x, self._descent, self._divisor, 1, self.spec.nonnegative)
        return squares

    def _find_descent(self, x: Array, subset: slice) -> Array:
        """Sets `_descent` to −∇Ψ_S(x). Returns Σ (A_S·x − p_S)²."""
        squares = subset_descent(self.problem, x, subset, self._weights, self._residual, self._descent)
        kernels = self.problem.backend.kernels("priors")
        kernels.add_fair_gradient(self._descent, x, self._offsets, self.spec.beta, self.spec.delta)
        return squares

    def _defaults(self, problem: Problem, penalty_curvature: float) -> dict[str, Any]:
        data_curvature = float(self._divisor.mean(dtype=np.float64)) or 1
        return {
            "views_per_subset": math.ceil(len(problem.data) / _MOST_SUBSETS),
            "beta": _PENALTY_SHARE * data_curvature / (penalty_curvature or 1),
            "delta": _EDGE_OVER_VALUE * typical_value(problem),
        }


class Momentum(OrderedSubsets):
    """Nesterov's method of 2005, with the bound growing as Γ = D·(1 + relaxation·(k + 2)^1.5) at step k:

    x ← max(z − Γ⁻¹·∇Ψ_S(z), 0)
    v ← max(x⁰ − Γ⁻¹·Σ t·∇Ψ_S(z), 0), summed over all steps so far
    z ← x + (v − x)·t' / Σ t
    """

    options = OsMomSpec
    saved = (*Method.saved, "z", "origin", "descents", "steps", "t", "t_sum")

    def __init__(self, problem: Problem, spec: OsMomSpec, x: Array) -> None:
        super().__init__(problem, spec, x)
        self.z, self.origin, self.descents = x.copy(), x.copy(), problem.backend.xp.zeros_like(x)
        self.steps, self.t, self.t_sum = 0, 1.0, 1.0

    @classmethod
    def cost(cls, spec: Any, geometry: Geometry) -> Cost:
        return Cost(volumes=6, projections=2, sweeps=4 * spec.sweeps)

    def _step(self, subset: slice) -> Array:
        squares = self._find_descent(self.z, subset)
        shrink, weight, mix = self._advance()
        self.x[...] = self.z
        self._relax(self.x, self._descent, self._divisor, shrink, self.spec.nonnegative)
        self._descent *= weight
        self.descents += self._descent
        self.z[...] = self.origin
        self._relax(self.z, self.descents, self._divisor, shrink, self.spec.nonnegative)
        self.z -= self.x
        self.z *= mix
        self.z += self.x
        return squares

    def _fused_sweep(self, volume: Array = None, momentum: Steps | None = None) -> Array:
        factors = np.array([self._advance() for _ in self._subsets.views])
        return super()._fused_sweep(self.z, Steps(factors, self.x, self.origin, self.descents))

    def _advance(self) -> tuple[float, float, float]:
        """The next step's D / Γ, t, and t' / Σ t."""
        before, now, after = (self._growth(self.steps + ahead) for ahead in (-1, 0, 1))
        weight = self.t
        self.t = (1 + math.sqrt(1 + 4 * self.t**2 * after / before)) / (2 * after / now)
        self.t_sum += self.t
        self.steps += 1
        return 1 / now, weight, self.t / self.t_sum

    def _growth(self, step: int) -> float:
        return 1 + self.spec.relaxation * (max(step, 0) + 2) ** 1.5

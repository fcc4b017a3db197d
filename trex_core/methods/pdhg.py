"""Total variation by the primal-dual hybrid gradient (Chambolle and Pock, 2011; for CT, Sidky, Jørgensen
and Pan, 2012). It minimises ½‖A·x − p‖²_W + β·g(K·x) by

    q' = (q + σ·(A·x − p)) / (1 + σ/W)
    y' = the prior's dual step
    x ← max(x − τ·Aᵀ(2q' − q) − τ·Kᵀ(2y' − y), 0)

With σ = γ / A·1 for each ray and τ·γ·max(Aᵀ·1) = 1 − s, the data uses up 1 − s of the longest step that
converges (Pock and Chambolle, 2011), and the prior takes the share s.
"""

from typing import Any, Literal

import numpy as np

from trex_core.backends.projector import Array
from trex_core.geometry import Geometry
from trex_core.methods.base import Cost, Method, Problem
from trex_core.methods.defaults import fill, resolve_weights, typical_value, typical_weight
from trex_core.methods.priors.base import make_penalty
from trex_core.methods.row_action import column_sums, residual, row_sums
from trex_core.spec.base import Sweeps
from trex_core.spec.choices import PriorName
from trex_core.spec.options import ConstrainedSpec, Weight, WeightedSpec

_PRIOR_SHARE = 0.3  # any share converges; the data, which is the harder part, gets more
# The next two score within 0.1 dB of the best of twelve pairs, over both phantoms at 64² and 128², from 15
# to 120 views and 10³ to 10⁵ photons.
_BETA_OVER_SCALE = 0.1
_THRESHOLD_OVER_VALUE = 0.3


class PdhgSpec(WeightedSpec, ConstrainedSpec):
    """Total variation by Chambolle and Pock's primal-dual method. Slow, but it provably converges."""

    name: Literal["pdhg"] = "pdhg"
    sweeps: Sweeps = 200
    """Passes over all views."""
    prior: PriorName = "itv"
    """`itv` and `atv` are isotropic and anisotropic TV; `sad` sums absolute differences to all neighbours."""
    beta: Weight | None = None
    """Weight of the prior. Left out: from the data."""
    rho: Weight | None = None
    """Balances the steps, which changes the speed but not the limit. Left out: from the data's scale."""


class Pdhg(Method):
    options, listed, why_not_in_slabs, scaled_options = PdhgSpec, 5, None, ("beta", "rho")
    saved = (*Method.saved, "data_dual", "prior_dual")

    def __init__(self, problem: Problem, spec: Any, x: Array) -> None:
        xp, penalty = problem.backend.xp, make_penalty(spec.prior, x.shape)
        coverage = float(column_sums(problem).max()) or 1
        spec, weights = resolve_weights(problem, spec, default_root=2)
        value = typical_value(problem)
        scale = value * typical_weight(problem, weights) * coverage / penalty.norm_squared * 8
        spec = fill(
            spec,
            beta=_BETA_OVER_SCALE * scale / penalty.multiplicity,
            rho=1 / (_THRESHOLD_OVER_VALUE * value),
        )
        super().__init__(problem, spec, x)
        self._tau = _PRIOR_SHARE / (spec.beta * spec.rho * penalty.multiplicity * penalty.norm_squared)
        self._sigma = row_sums(problem)
        xp.maximum(self._sigma, 1, out=self._sigma)
        xp.divide(np.float32((1 - _PRIOR_SHARE) / (self._tau * coverage)), self._sigma, out=self._sigma)
        self._damping = xp.divide(weights, weights + self._sigma, out=weights)
        self.data_dual, self._rays = xp.zeros_like(weights), xp.empty_like(weights)
        self._scratch, self._prior = xp.empty_like(x), penalty.dual_step(problem.backend, spec.rho)
        self.prior_dual = self._prior.dual

    @classmethod
    def cost(cls, spec: PdhgSpec, geometry: Geometry) -> Cost:
        volumes = 2 + make_penalty(spec.prior, geometry.shape).volumes
        return Cost(volumes=volumes, projections=4, sweeps=1.2 * spec.sweeps)

    def sweep(self) -> Array:
        xp, rays = self.problem.backend.xp, self._rays
        squares = residual(self.problem, self.x, slice(None), rays)
        rays *= self._sigma
        xp.subtract(self.data_dual, rays, out=rays)
        rays *= self._damping
        # From q and q' to 2q' − q and q', with no third array.
        xp.subtract(rays, self.data_dual, out=self.data_dual)
        self.data_dual += rays
        self._prior.apply(self.x, self._scratch, _PRIOR_SHARE)
        self.problem.projector.backward(self.data_dual, out=self._scratch)
        self.data_dual[...] = rays
        self._scratch *= np.float32(self._tau)
        self.x -= self._scratch
        if self.spec.nonnegative:
            xp.maximum(self.x, 0, out=self.x)
        return squares

"""TRex: linearised ADMM on ‖A·x − p‖²_W + σ²·prior(x), with algebraic sweeps as the data term's prox."""

import math

from trex_core.methods.base import Footprint, Method, Problem
from trex_core.methods.defaults import fill, resolve_weights, typical_value
from trex_core.priors.differences import Differences, PriorStep
from trex_core.projectors.base import Array
from trex_core.proxes import prox_class
from trex_core.spec.methods import TrexSpec


class Trex(Method):
    saved = (*Method.saved, "dual", "prox_memory")

    def __init__(self, problem: Problem, spec: TrexSpec, x: Array) -> None:
        differences = Differences(spec.prior, x.shape)
        spec, weights = resolve_weights(problem, spec, default_root=1 if spec.prox == "sart" else 3)
        super().__init__(problem, _with_defaults(problem, spec, differences), x)
        sigma, rho = self.spec.sigma, self.spec.rho
        mu = 1 / (rho * sigma**2 * differences.multiplicity * differences.norm_squared)
        weights *= 2 * mu
        self._prox = prox_class(spec.prox)(problem, spec, weights)
        self._prior = PriorStep(problem.backend, differences, rho)
        self._scratch = problem.backend.xp.empty_like(x) if self._prox.scratch is None else self._prox.scratch
        self.dual, self.prox_memory = self._prior.dual, self._prox.memory

    @classmethod
    def footprint(cls, spec: TrexSpec, dimensions: int) -> Footprint:
        prox = prox_class(spec.prox).footprint(spec)
        directions = len(Differences(spec.prior, (2,) * dimensions).offsets)
        sweeps = spec.sweeps * (1.1 * prox.sweeps + 0.02 * directions / spec.inner_sweeps)
        return Footprint(volumes=prox.volumes + directions / 2, projections=prox.projections, sweeps=sweeps)

    def sweep(self) -> Array:
        if self.sweeps_done % self.spec.inner_sweeps == 0:
            if self.sweeps_done:
                self._prior.apply(self.x, self._scratch)
            self._prox.start(self.x)
        return self._prox.sweep(self.x, self.sweeps_done)


def _with_defaults(problem: Problem, spec: TrexSpec, differences: Differences) -> TrexSpec:
    if spec.sigma is not None and spec.rho is not None:
        return spec
    value = typical_value(problem)
    return fill(spec, rho=5 / value, sigma=math.sqrt(0.1 * value))

"""TRex: linearised ADMM on ‖A·x − p‖²_W + σ²·prior(x), with algebraic sweeps as the data term's prox."""

from typing import Any

from trex_core.backends.projector import Array
from trex_core.methods.base import Cost, Method, Problem
from trex_core.methods.defaults import fill, resolve_weights, typical_value, typical_weight
from trex_core.methods.priors.differences import Differences, PriorStep
from trex_core.methods.proxes import prox_class
from trex_core.spec.methods import Prox, TrexSpec

_VALUE_OVER_THRESHOLD = 2.5
# Beyond this the prox is the plain method anyway, and its sums would overflow.
_LARGEST_STEP = 1e20


class Trex(Method):
    saved = (*Method.saved, "dual", "prox_memory")

    def __init__(self, problem: Problem, spec: Any, x: Array) -> None:
        differences = Differences(spec.prior, x.shape)
        spec, weights = resolve_weights(problem, spec, default_root=1 if spec.prox == "sart" else 3)
        norm_squared = differences.multiplicity * differences.norm_squared
        spec = fill(spec, rho=_VALUE_OVER_THRESHOLD / typical_value(problem))
        step = _default_step(problem, spec.prox) / typical_weight(problem, weights)
        spec = fill(spec, sigma=(spec.rho * norm_squared * step) ** -0.5)
        super().__init__(problem, spec, x)
        mu = 1 / (spec.rho * spec.sigma**2 * norm_squared)
        weights *= 2 * min(mu, _LARGEST_STEP)
        self._prox = prox_class(spec.prox)(problem, spec, weights)
        self._prior = PriorStep(problem.backend, differences, spec.rho)
        self._scratch = problem.backend.xp.empty_like(x) if self._prox.scratch is None else self._prox.scratch
        self.dual, self.prox_memory = self._prior.dual, self._prox.memory

    @classmethod
    def cost(cls, spec: TrexSpec, dimensions: int) -> Cost:
        prox = prox_class(spec.prox).cost(spec)
        directions = len(Differences(spec.prior, (2,) * dimensions).offsets)
        sweeps = spec.sweeps * (1.1 * prox.sweeps + 0.02 * directions / spec.inner_sweeps)
        return Cost(volumes=prox.volumes + directions / 2, projections=prox.projections, sweeps=sweeps)

    def sweep(self) -> Array:
        if self.sweeps_done % self.spec.inner_sweeps == 0:
            if self.sweeps_done:
                self._prior.apply(self.x, self._scratch)
            self._prox.start(self.x)
        return self._prox.sweep(self.x, self.sweeps_done)


def _default_step(problem: Problem, prox: Prox) -> float:
    """A μ·w with which the prox all but fits the data of few views, and goes half way on a dense scan.

    A dense scan determines the image, so a prox that fitted it would undo the prior and restore the noise.
    """
    views, size = len(problem.data), max(problem.projector.volume_shape[:2])
    stiffness = max(size / views, 1) ** 1.5
    # The term that each solver weighs against 1 is about √(2μw)·size, 2μw·size·views or 2μw·size.
    if prox == "sart":
        return 0.1 * (stiffness / size) ** 2
    if prox == "os-sqs":
        return 5 * stiffness / (size * min(views, size))
    return 0.5 * stiffness / size

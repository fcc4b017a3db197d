"""TRex (Aly, Zang, Heidrich and Wonka, arXiv:1606.03601): linearised ADMM on ‖A·x − p‖²_W + σ²·g(K·x).

    x ← prox_μ(x − Kᵀ(K·x − z + y) / ‖K‖²),    z ← prox_g(K·x + y),    y ← y + K·x − z

The data term's prox is a few algebraic sweeps. Its step μ = 1 / (ρ·σ²·‖K‖²) is the longest that converges.
"""

from typing import Any, Literal

from trex_core.backends.projector import Array
from trex_core.geometry import Geometry
from trex_core.methods.base import Cost, Method, Problem, Tick
from trex_core.methods.defaults import fill, resolve_weights, typical_value, typical_weight
from trex_core.methods.priors.base import Penalty, make_penalty
from trex_core.methods.proxes import prox_class
from trex_core.methods.proxes.options import Prox, ProxSpec
from trex_core.methods.survey import sample_problem
from trex_core.spec.choices import PriorName
from trex_core.spec.options import Weight, WeightedSpec

_VALUE_OVER_THRESHOLD = 2.5
# Beyond this the prox is the plain method anyway, and its sums would overflow.
_LARGEST_STEP = 1e20


class TrexSpec(WeightedSpec, ProxSpec):
    """The TRex method: alternates an algebraic solver with an edge-preserving prior. For few views."""

    name: Literal["trex"] = "trex"
    prior: PriorName = "sad"
    """`sad` sums absolute differences to all neighbours; `itv` and `atv` are isotropic and anisotropic TV."""
    sigma: Weight | None = None
    """Square root of the prior's weight. Left out: from the data's scale."""
    rho: Weight | None = None
    """ADMM penalty: 1/rho is the threshold on differences, so less smooths more. Left out: from the data."""


class Trex(Method):
    options, listed, why_not_in_slabs, uses_new_rays = TrexSpec, 2, None, True
    scaled_options = ("sigma", "rho")
    saved = (*Method.saved, "dual", "prox_memory")

    def __init__(self, problem: Problem, spec: Any, x: Array) -> None:
        penalty = make_penalty(spec.prior, x.shape)
        spec, weights = _resolve(problem, spec, penalty)
        super().__init__(problem, spec, x)
        mu = 1 / (spec.rho * spec.sigma**2 * (penalty.multiplicity * penalty.norm_squared))
        weights *= 2 * min(mu, _LARGEST_STEP)
        self._prox = prox_class(spec.prox)(problem, spec, weights)
        self._prior = penalty.dual_step(problem.backend, spec.rho)
        self._scratch = problem.backend.xp.empty_like(x) if self._prox.scratch is None else self._prox.scratch
        self.dual, self.prox_memory = self._prior.dual, self._prox.memory

    @classmethod
    def cost(cls, spec: TrexSpec, geometry: Geometry) -> Cost:
        prox, penalty = prox_class(spec.prox).cost(spec, geometry), make_penalty(spec.prior, geometry.shape)
        sweeps = spec.sweeps * (1.1 * prox.sweeps + 0.04 * penalty.volumes / spec.inner_sweeps)
        return Cost(volumes=prox.volumes + penalty.volumes, projections=prox.projections, sweeps=sweeps)

    @classmethod
    def choose(cls, problem: Problem, spec: Any, tick: Tick) -> Any:
        """The defaults look at a sample of the views only, so they are those of the whole solve."""
        penalty = make_penalty(spec.prior, problem.projector.volume_shape)
        return _resolve(sample_problem(problem), spec, penalty)[0]

    def sweep(self) -> Array:
        if self.sweeps_done % self.spec.inner_sweeps == 0:
            if self.sweeps_done:
                self._prior.apply(self.x, self._scratch)
            self._prox.start(self.x)
        return self._prox.sweep(self.x, self.sweeps_done)


def _resolve(problem: Problem, spec: Any, penalty: Penalty) -> tuple[Any, Array]:
    """`spec` with its defaults filled in, and the weights W."""
    spec, weights = resolve_weights(problem, spec, default_root=1 if spec.prox == "sart" else 3)
    spec = fill(spec, rho=_VALUE_OVER_THRESHOLD / typical_value(problem))
    step = _default_step(problem, spec.prox) / typical_weight(problem, weights)
    return fill(spec, sigma=(spec.rho * penalty.multiplicity * penalty.norm_squared * step) ** -0.5), weights


def _default_step(problem: Problem, prox: Prox) -> float:
    """A μ·w with which the prox all but fits the data of few views, and goes half way on a dense scan.

    A dense scan determines the image, so a prox that fitted it would undo the prior and restore the noise.
    """
    views, size = problem.whole.view_count, problem.width
    stiffness = max(size / views, 1) ** 1.5
    # The term that each solver weighs against 1 is about √(2μw)·size, 2μw·size·views or 2μw·size.
    if prox == "sart":
        return 0.1 * (stiffness / size) ** 2
    if prox == "os-sqs":
        return 5 * stiffness / (size * min(views, size))
    return 0.5 * stiffness / size

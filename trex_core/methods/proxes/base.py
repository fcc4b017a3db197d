"""What TRex needs of a solver for the data term's prox."""

from abc import ABC, abstractmethod

from trex_core.backends.projector import Array
from trex_core.geometry import Geometry
from trex_core.methods.base import Cost, Problem
from trex_core.methods.orders import Subsets
from trex_core.methods.proxes.options import ProxSpec


class DataProx(ABC):
    memory: Array
    """All that the solver carries from one sweep to the next, beside x."""
    scratch: Array
    """A volume that is free between sweeps; None if the solver has none."""

    def __init__(self, problem: Problem, spec: ProxSpec, weights: Array) -> None:
        """`weights` holds 2μ·W, and is given up to the solver."""
        self._problem, self._spec = problem, spec
        self._subsets = Subsets(
            problem.projector.geometry.angles_deg, spec.views_per_subset, spec.order, spec.seed
        )

    @classmethod
    @abstractmethod
    def cost(cls, spec: ProxSpec, geometry: Geometry) -> Cost:
        """Of one sweep, with x and a scratch volume."""

    @abstractmethod
    def start(self, u: Array) -> None:
        """Begin the prox at `u`, which the sweeps go on to turn into x."""

    @abstractmethod
    def sweep(self, x: Array, number: int) -> Array:
        """Improve `x` in place. Returns Σ (A·x − p)², as seen in passing."""

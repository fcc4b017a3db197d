"""Minimises ½ Σ w·(Ax − p)² + λ·prior(x) by proximal steps whose dual variables are never reset.

Each sweep takes one pass of SART with a slack for each ray, as TRex's data prox does, and then the prior's
prox. Both keep their duals, so the next step starts from 2x − x_before. The fixed point is the minimiser
whatever the step's length, which leaves that free to be long.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from trex_core.methods.automatic.prior import TRAITS, SteeredPrior
from trex_core.methods.automatic.sampling import widest_gap_voxels
from trex_core.methods.base import Problem
from trex_core.methods.orders import Subsets
from trex_core.projectors.base import Array
from trex_core.spec.automatic import Character

_STEP_A_GAP_VOXEL, _SHORTEST_STEP, _LONGEST_STEP = 0.02, 0.01, 0.4
_NOISY_WEIGHT = 0.04
_SWEEPS_A_STEERING = 3


@dataclass(frozen=True)
class Setting:
    weight: float
    character: Character
    typical: float
    """In voxel units."""
    nonnegative: bool


def ray_weights(problem: Problem) -> Array:
    """Square roots of the Poisson weights: in full, they trust rays through air more than any model can."""
    if not problem.has_weights:
        return problem.backend.xp.ones_like(problem.data)
    weights = problem.load_weights()
    return problem.backend.xp.sqrt(weights, out=weights)


class Solver:
    def __init__(self, problem: Problem, start: Array, setting: Setting) -> None:
        """Takes `start` over."""
        self._problem, xp = problem, problem.backend.xp
        self._order = Subsets(problem.projector.geometry.angles_deg).order(0)
        self.image, self._ahead = start, xp.empty_like(start)
        self.sweeps = 0
        self.change = math.inf
        """Of the image in the last sweep, relative to its norm."""
        self.use(setting)
        self._ahead[...] = start
        self._prior_share = xp.zeros_like(start)
        self._slack = xp.zeros_like(problem.data)
        self._prior = SteeredPrior(problem.backend, start.shape)

    def use(self, setting: Setting, step_weight: float | None = None) -> None:
        """The duals stay valid only while the step, which follows from `step_weight`, is the same."""
        problem, xp = self._problem, self._problem.backend.xp
        geometry, self.setting = problem.projector.geometry, setting
        # Only the prior moves what no view sees, so wide gaps between views and heavy noise want long steps.
        step = max(_STEP_A_GAP_VOXEL * widest_gap_voxels(geometry), _SHORTEST_STEP)
        step = min(step * math.sqrt(max((step_weight or setting.weight) / _NOISY_WEIGHT, 1)), _LONGEST_STEP)
        self._threshold = step * setting.typical
        self._trust = ray_weights(problem)
        self._trust *= np.float32(step / setting.weight / max(geometry.shape[-2:]))
        self._relaxation = problem.projector.forward(xp.ones_like(self.image))
        xp.maximum(self._relaxation, 1, out=self._relaxation)
        self._relaxation *= self._trust
        self._relaxation += 1
        xp.reciprocal(self._relaxation, out=self._relaxation)

    def sweep(self) -> Array:
        problem, setting, traits = self._problem, self.setting, TRAITS[self.setting.character]
        backend, x = problem.backend, self._ahead
        if self.sweeps % _SWEEPS_A_STEERING == 0:
            self._prior.steer(self.image, setting.typical, traits)
        squares = problem.projector.sart_sweep(
            x,
            problem.data,
            self._order,
            self._relaxation,
            root=self._trust,
            slack=self._slack,
            nonnegative=False,
        )
        noisy = backend.xp.subtract(x, self._prior_share, out=self._prior_share)
        self._prior.denoise(x, noisy, self._threshold, traits.knee * setting.typical, setting.nonnegative)
        backend.xp.subtract(x, noisy, out=self._prior_share)
        moved = backend.xp.subtract(x, self.image, out=self.image)
        self.change = math.sqrt(float(backend.dot(moved, moved) / (backend.dot(x, x) + 1e-300)))
        moved += x
        self.image, self._ahead = x, moved
        self.sweeps += 1
        return squares

    def arrays(self) -> dict[str, Array]:
        """With `sweeps` and the setting, all that carries over from one sweep to the next."""
        return {
            "image": self.image,
            "ahead": self._ahead,
            "prior_share": self._prior_share,
            "slack": self._slack,
            "dual": self._prior.dual,
            "guide": self._prior.guide,
        }

    def load(self, arrays: Mapping[str, Array], sweeps: int) -> None:
        for name, array in self.arrays().items():
            array[...] = self._problem.backend.to_device(arrays[name])
        self.sweeps = sweeps

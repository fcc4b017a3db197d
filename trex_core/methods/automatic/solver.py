"""Minimises ½ Σ w·(Ax − p)² + λ·prior(x) by proximal steps whose dual variables are never reset.

Each sweep takes one pass of SART with a slack for each ray, as TRex's data prox does, and then the prior's
prox. Both keep their duals, so the next step starts from 2x − x_before. The fixed point is the minimiser
whatever the step's length, which leaves that free to be long. FISTA's momentum ties the step to the weight,
and takes two to four times as many sweeps. More than one prior step in a sweep diverges on dense views.

The data's prox is TRex's (arXiv:1606.03601), and the extrapolation is Chambolle and Pock's (2011).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from trex_core.backends.projector import Array
from trex_core.geometry.chords import box_chords
from trex_core.methods.automatic import tuning
from trex_core.methods.automatic.options import Character
from trex_core.methods.automatic.prior import SteeredPrior
from trex_core.methods.automatic.schedule import Schedule
from trex_core.methods.base import Problem
from trex_core.methods.orders import Subsets


@dataclass(frozen=True)
class Setting:
    weight: float
    character: Character
    typical: float
    """In voxel units."""
    nonnegative: bool
    noise: float = 0
    """Of a dense scan's FBP, in typical values."""

    @property
    def traits(self) -> tuning.Traits:
        traits = tuning.TRAITS[self.character]
        return traits._replace(
            edge=max(traits.edge, tuning.EDGE_A_NOISE * self.noise),
            huber_delta=max(traits.huber_delta, tuning.HUBER_A_NOISE * self.noise),
        )


def ray_weights(problem: Problem) -> Array:
    """Square roots of the Poisson weights: in full, they trust rays through air more than any model can.

    That costs 0.4 dB on average, and 2.4 dB on the NCAT phantom.
    """
    if not problem.has_weights:
        return problem.new_rays(1)
    weights = problem.load_weights()
    return problem.backend.xp.sqrt(weights, out=weights)


class Solver:
    def __init__(self, problem: Problem, start: Array, setting: Setting, schedule: Schedule) -> None:
        """Takes `start` over."""
        self._problem, xp = problem, problem.backend.xp
        self._order = Subsets(problem.projector.geometry.angles_deg).order(0)
        self.setting, self.schedule = setting, schedule
        self.image, self._ahead = start, xp.ones_like(start)
        self.sweeps = 0
        self.change = math.inf
        """Of the image in the last sweep, relative to its norm."""
        self._trust = ray_weights(problem)
        self._trust *= np.float32(schedule.step(0) / setting.weight / problem.width)
        self._relaxation = problem.new_rays()
        if setting.noise:
            # Projecting ones would add a sixth to a run of three sweeps.
            for view in range(len(self._relaxation)):
                self._relaxation[view] = box_chords(problem.projector.geometry, view, xp)
        else:
            problem.projector.forward(self._ahead, out=self._relaxation)
        xp.maximum(self._relaxation, 1, out=self._relaxation)
        self._relaxation *= self._trust
        self._relaxation += 1
        xp.reciprocal(self._relaxation, out=self._relaxation)
        self._ahead[...] = start
        self._prior_share = xp.zeros_like(start)
        self._slack = problem.new_rays(0)
        self._prior = SteeredPrior(problem.backend, start.shape, problem.width)

    def smooth_start(self) -> None:
        """Replaces a noisy start with its unsteered prox, which also warms the prior's dual."""
        typical, traits = self.setting.typical, self.setting.traits
        threshold = tuning.START_THRESHOLD * self.schedule.first * typical
        self._prior.steer(self.image, typical, traits._replace(edge=math.inf, histogram_weight=0))
        self._prior.denoise(
            self.image, self._ahead, threshold, traits.huber_delta * typical, self.setting.nonnegative
        )
        self._ahead[...] = self.image

    def sweep(self) -> Array:
        problem, setting, traits = self._problem, self.setting, self.setting.traits
        backend, x, step = problem.backend, self._ahead, self.schedule.step(self.sweeps)
        if self.sweeps and step != self.schedule.step(self.sweeps - 1):
            self._scale_step(np.float32(step / self.schedule.step(self.sweeps - 1)))
        if self.sweeps % tuning.SWEEPS_A_STEERING == 0:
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
        self._prior.denoise(
            x, noisy, step * setting.typical, traits.huber_delta * setting.typical, setting.nonnegative
        )
        backend.xp.subtract(x, noisy, out=self._prior_share)
        moved = backend.xp.subtract(x, self.image, out=self.image)
        self.change = math.sqrt(float(backend.dot(moved, moved) / (backend.dot(x, x) + 1e-300)))
        moved += x
        self.image, self._ahead = x, moved
        self.sweeps += 1
        return squares

    def _scale_step(self, ratio: np.float32) -> None:
        """The duals are stored times the step."""
        self._ahead -= self.image
        for array in (self._ahead, self._prior_share, self._slack, self._trust):
            array *= ratio
        self._ahead += self.image
        # It is 1 / (1 + trust·length), so it can follow without the rays' lengths.
        xp, relaxation = self._problem.backend.xp, self._relaxation
        xp.divide(ratio, relaxation, out=relaxation)
        relaxation += 1 - ratio
        xp.reciprocal(relaxation, out=relaxation)

    def state(self) -> dict[str, np.ndarray]:
        arrays = {name: self._problem.backend.to_host(array) for name, array in self._arrays().items()}
        return {**arrays, "sweeps": np.asarray(self.sweeps)}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        for name, array in self._arrays().items():
            array[...] = self._problem.backend.to_device(state[name])
        self.sweeps = int(state["sweeps"])

    def _arrays(self) -> dict[str, Array]:
        return {
            "image": self.image,
            "ahead": self._ahead,
            "prior_share": self._prior_share,
            "slack": self._slack,
            "trust": self._trust,
            "relaxation": self._relaxation,
            "dual": self._prior.dual,
            "guide": self._prior.guide,
        }

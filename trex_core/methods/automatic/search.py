"""Finds the setting that best predicts the views left out, one sweep at a time.

One run settles at a first guess. Every trial then continues from that same state for a few sweeps, so that
none is favoured by having run longer.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from trex_core.methods.automatic.effort import Budget
from trex_core.methods.automatic.holdout import Holdout
from trex_core.methods.automatic.lattice import CHARACTERS, Point, next_point, summit
from trex_core.methods.automatic.solver import Setting, Solver, ray_weights
from trex_core.methods.automatic.start import first_image, noise_level, typical_value
from trex_core.methods.base import Problem
from trex_core.projectors.base import Array

_WEIGHT_A_RUNG = 2.5
_CLEAN_WEIGHT, _WEIGHT_OF_NOISE = 0.02, 30.0
_NEGATIVE_SHARE = 0.005
_EXPECTED_TRIALS = 5


class Search:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._holdout, self._budget = Holdout(problem), budget
        fitted = self._holdout.fitted
        start = first_image(fitted)
        self._guess = _guess(fitted, start)
        self._may_be_negative = _dips_below_zero(fitted)
        self._energy = float(fitted.backend.dot(fitted.data, fitted.data))
        self._solver = Solver(fitted, start, self._guess)
        self._settled: dict[str, Array] = {}
        self._scores: dict[Point, float] = {}
        self._sweeps = 0
        self.fit_db: float | None = None
        """Of the best trial so far."""

    @property
    def image(self) -> Array:
        return self._solver.image

    @property
    def fraction(self) -> float:
        """Never reaches 1."""
        expected = self._budget.settling + _EXPECTED_TRIALS * self._budget.trial
        return math.tanh(1.5 * self._sweeps / expected)

    @property
    def is_done(self) -> bool:
        return self._holdout.judged is None or self._trial is None

    @property
    def _trial(self) -> Point | None:
        return next_point(self._scores, self._may_be_negative)

    def result(self) -> Setting:
        return self._setting(*summit(self._scores)) if self._scores else self._guess

    def sweep(self) -> float:
        """Returns the square of the relative residual."""
        solver, budget, trial = self._solver, self._budget, self._trial
        assert trial
        if solver.sweeps == budget.settling + budget.trial:
            solver.load(self._settled, budget.settling)
            solver.use(self._setting(*trial), self._guess.weight)
        squares = float(solver.sweep())
        self._sweeps += 1
        if self._sweeps == budget.settling:
            self._settled = {name: array.copy() for name, array in solver.arrays().items()}
        if solver.sweeps == budget.settling + budget.trial:
            self._scores[trial] = self._holdout.fit_db(solver.image)
        self._update_fit()
        return squares / self._energy if self._energy else 0.0

    def state(self) -> dict[str, Array]:
        scores = np.array([(*point, score) for point, score in self._scores.items()], np.float64)
        settled = {f"settled_{name}": array for name, array in self._settled.items()}
        counts = np.array([self._sweeps, self._solver.sweeps])
        return {**self._solver.arrays(), **settled, "scores": scores, "counts": counts}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self._sweeps, sweeps = state["counts"].tolist()
        self._scores = {Point(int(a), int(b), bool(c)): score for a, b, c, score in state["scores"].tolist()}
        self._solver.load(state, sweeps)
        if self._sweeps >= self._budget.settling:
            to_device = self._holdout.fitted.backend.to_device
            self._settled = {
                name: to_device(state[f"settled_{name}"]).copy() for name in self._solver.arrays()
            }
        if self._trial:
            self._solver.use(self._setting(*self._trial), self._guess.weight)

    def _update_fit(self) -> None:
        self.fit_db = max(self._scores.values()) if self._scores else self._holdout.fit_db(self.image)

    def _setting(self, rung: float, character: int, nonnegative: bool) -> Setting:
        weight = self._guess.weight * _WEIGHT_A_RUNG**rung
        return replace(self._guess, weight=weight, character=CHARACTERS[character], nonnegative=nonnegative)


def _guess(problem: Problem, image: Array) -> Setting:
    """A weight from the noise alone. It saves trials, and the search corrects it."""
    geometry, to_host = problem.projector.geometry, problem.backend.to_host
    typical = typical_value(to_host(image)) or 1.0
    some = slice(None, None, math.ceil(geometry.views / 32))
    data, weights = to_host(problem.data[some]), to_host(ray_weights(problem)[some])
    size, rays_a_voxel = (
        max(geometry.shape[-2:]),
        geometry.voxel_mm * geometry.magnification / geometry.pixel_mm,
    )
    noise = noise_level(data) / typical / size / math.sqrt(rays_a_voxel)
    weight = _CLEAN_WEIGHT + _WEIGHT_OF_NOISE * noise**1.5 * math.sqrt(geometry.views)
    mass = np.abs(data, dtype=np.float64)
    typical_weight = float((weights * mass).sum() / mass.sum()) if mass.any() else 1.0
    return Setting(min(max(weight * typical_weight, 1e-6), 1e3), CHARACTERS[0], typical, nonnegative=True)


def _dips_below_zero(problem: Problem) -> bool:
    """Whether the mean projection has more negative mass than noise would leave."""
    mean = problem.backend.to_host(problem.data.mean(axis=0))
    return bool(-np.minimum(mean, 0).sum() > _NEGATIVE_SHARE * np.abs(mean).sum())

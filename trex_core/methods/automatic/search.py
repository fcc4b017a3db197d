"""Finds the setting that best predicts the views left out, by short runs from one start, a sweep at a time."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from trex_core.methods.automatic.holdout import Holdout
from trex_core.methods.automatic.lattice import CHARACTERS, Point, next_point, summit
from trex_core.methods.automatic.schedule import budget, trial_schedule
from trex_core.methods.automatic.solver import Setting, Solver, ray_weights
from trex_core.methods.automatic.start import first_image, noise_level, typical_value
from trex_core.methods.base import Problem
from trex_core.projectors.base import Array
from trex_core.spec.automatic import Effort

_WEIGHT_A_RUNG = 2.5
_LEAST_WEIGHT, _WEIGHT_OF_NOISE = 0.008, 12.0
_DB_A_LOW_RUNG = 2.5
_SMOOTH_WEIGHT = 3
_NEGATIVE_SHARE = 0.005
_EXPECTED_TRIALS = 5
_REFINEMENT_POWER = 2 / 3
_DB_A_RUNG, _DB_FOR_CHARACTER = 0.25, (0, 0.1, 0.6)


class Search:
    def __init__(self, problem: Problem, effort: Effort) -> None:
        self._holdout = Holdout(problem)
        fitted = self._holdout.fitted
        self._grid = self._holdout.geometry
        self._trial_sweeps = budget(effort, self._grid).trial
        self._start = first_image(fitted)
        self._guess, self._low_rung = _guess(fitted, self._start)
        self._may_be_negative = _dips_below_zero(fitted)
        self._energy = float(fitted.backend.dot(fitted.data, fitted.data))
        self._solver: Solver | None = None
        self._fits: dict[Point, tuple[float, float]] = {}
        self.image = self._start

    @property
    def fraction(self) -> float:
        """Never reaches 1."""
        trials = len(self._fits) + (self._solver.sweeps / self._trial_sweeps if self._solver else 0)
        return math.tanh(1.5 * trials / _EXPECTED_TRIALS)

    @property
    def is_done(self) -> bool:
        return self._holdout.judged is None or next_point(self._scores(), self._may_be_negative) is None

    @property
    def fit_db(self) -> float:
        """Of the leading trial, or of the first while it runs."""
        scores = self._scores()
        return (
            self._fits[max(scores, key=scores.__getitem__)] if scores else self._holdout.judge(self.image)
        )[0]

    def result(self) -> Setting:
        """For the whole problem.

        The same balance takes a weight in proportion to the grid. A little less does better, since a coarse
        grid's own error passes for noise.
        """
        setting = self._setting(*summit(self._scores())) if self._fits else self._guess
        coarseness = self._holdout.coarseness
        return replace(
            setting,
            weight=setting.weight * coarseness**_REFINEMENT_POWER,
            typical=setting.typical / coarseness,
        )

    def sweep(self) -> float:
        """Returns the square of the relative residual."""
        solver = self._solver = self._solver or self._new_solver()
        squares = float(solver.sweep())
        self.image = solver.image
        if solver.sweeps == self._trial_sweeps:
            self._fits[self._trial()], self._solver = self._holdout.judge(solver.image), None
        return squares / self._energy if self._energy else 0.0

    def state(self) -> dict[str, np.ndarray]:
        fits = np.array([(*point, *fit) for point, fit in self._fits.items()], np.float64)
        return {**(self._solver.state() if self._solver else {}), "fits": fits}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self._fits = {
            Point(int(a), int(b), bool(c)): (db, noise) for a, b, c, db, noise in state["fits"].tolist()
        }
        self._solver = self._new_solver() if "image" in state else None
        if self._solver:
            self._solver.restore(state)

    def _scores(self) -> dict[Point, float]:
        """The fits, with a bonus for the smoother settings.

        The views left out flatter a rough image. Noise that is fitted lies along the directions that were
        fitted, where they cannot see it, and they reward fitting detail that is too fine for the grid. Their
        own noise flattens all differences, so the bonus shrinks with it.
        """
        if not self._fits:
            return {}
        signal_share = max(1 - min(noise for _, noise in self._fits.values()), 0.05)
        # Without a limit, the bonus would outrun fits that noise has flattened.
        highest = max(self._fits, key=self._fits.__getitem__).rung + 1
        return {
            point: db
            + signal_share**0.75 * _DB_A_RUNG * min(point.rung, highest)
            + signal_share * _DB_FOR_CHARACTER[point.character]
            + _DB_A_LOW_RUNG * min(point.rung - self._low_rung, 0)
            for point, (db, _) in self._fits.items()
        }

    def _trial(self) -> Point:
        point = next_point(self._scores(), self._may_be_negative)
        assert point
        return point

    def _new_solver(self) -> Solver:
        fitted, setting = self._holdout.fitted, self._setting(*self._trial())
        schedule = trial_schedule(self._grid, setting.weight, self._trial_sweeps)
        return Solver(fitted, self._start.copy(), setting, schedule)

    def _setting(self, rung: float, character: int, nonnegative: bool) -> Setting:
        weight = self._guess.weight * _WEIGHT_A_RUNG**rung
        weight *= _SMOOTH_WEIGHT if CHARACTERS[character] == "smooth" else 1
        return replace(self._guess, weight=weight, character=CHARACTERS[character], nonnegative=nonnegative)


def _guess(problem: Problem, image: Array) -> tuple[Setting, float]:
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
    least = _LEAST_WEIGHT * math.sqrt(max(geometry.views / 30, 1))
    weight = least + _WEIGHT_OF_NOISE * noise**1.5 * math.sqrt(geometry.views)
    mass = np.abs(data, dtype=np.float64)
    typical_weight = float((weights * mass).sum() / mass.sum()) if mass.any() else 1.0
    setting = Setting(min(max(weight * typical_weight, 1e-6), 1e3), CHARACTERS[0], typical, nonnegative=True)
    return setting, math.log(least / weight, _WEIGHT_A_RUNG)


def _dips_below_zero(problem: Problem) -> bool:
    """Whether the rays, one by one or averaged over the views, have more negative mass than noise leaves."""
    data = problem.backend.to_host(problem.data[:: math.ceil(len(problem.data) / 64)])
    mean, clear = data.mean(axis=0), np.where(np.abs(data) > 3 * noise_level(data), data, 0)
    return any(-np.minimum(rays, 0).sum() > _NEGATIVE_SHARE * np.abs(rays).sum() for rays in (mean, clear))

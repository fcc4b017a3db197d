"""Finds the setting that best predicts the views left out, by short runs from one start.

Trials that branched from one run would be cheaper, but hide most of the harm of too high a weight.
"""

import math
from collections.abc import Mapping

import numpy as np

from trex_core.methods.automatic import tuning
from trex_core.methods.automatic.grid_search import CHARACTERS, Point, best_point, next_point
from trex_core.methods.automatic.guess import make_guess
from trex_core.methods.automatic.holdout import Holdout
from trex_core.methods.automatic.options import Effort
from trex_core.methods.automatic.schedule import search_budget, slowness, trial_schedule
from trex_core.methods.automatic.solver import Setting, Solver
from trex_core.methods.automatic.start import first_image
from trex_core.methods.base import Problem


class Search:
    def __init__(self, problem: Problem, effort: Effort) -> None:
        self._holdout = Holdout(problem)
        fitted = self._holdout.fitted
        self._budget = search_budget(effort, problem.projector.geometry, self._holdout.geometry)
        self._start = first_image(fitted)
        self._guess = make_guess(fitted, self._start)
        self._energy = float(fitted.backend.dot(fitted.data, fitted.data))
        self._texture_share = 1 - (1 - tuning.FEW_VIEWS_SHARE) * slowness(problem.whole)
        self._solver: Solver | None = None
        self._fits: dict[Point, tuple[float, float]] = {}
        self.image = self._start
        """Of the leading trial, or of the first while it runs."""

    @property
    def fraction(self) -> float:
        trials = len(self._fits) + (self._solver.sweeps / self._budget.trial if self._solver else 0)
        return trials / self._budget.trials

    @property
    def is_done(self) -> bool:
        return self._holdout.validation is None or self._trial() is None

    @property
    def fit_db(self) -> float:
        """Of `image`."""
        assert self._holdout.validation
        return (self._fits[self._leader()] if self._fits else self._holdout.validation.score(self.image))[0]

    def result(self) -> Setting:
        """For the whole problem."""
        log_weight, character, nonnegative = best_point(self._scores()) if self._fits else (0, 0, True)
        return self._setting(log_weight, character, nonnegative, self._holdout.coarseness)

    def sweep(self) -> float:
        """Returns the square of the relative residual."""
        solver = self._solver = self._solver or self._new_solver()
        squares = float(solver.sweep())
        if not self._fits:
            self.image = solver.image
        if solver.sweeps == self._budget.trial:
            trial = self._trial()
            assert trial and self._holdout.validation
            self._fits[trial], self._solver = self._holdout.validation.score(solver.image), None
            if trial == self._leader():
                self.image = solver.image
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
        """The fits with their bonuses, which shrink as the noise of the views flattens all differences."""
        if not self._fits:
            return {}
        signal_share = max(1 - min(noise for _, noise in self._fits.values()), 0.05)
        # Without a limit, the bonus would outrun fits that noise has flattened.
        highest = max(self._fits, key=self._fits.__getitem__).log_weight + 1
        return {
            point: db
            + signal_share**0.75 * tuning.DB_A_STEP * min(point.log_weight, highest)
            + signal_share * self._texture_share * tuning.DB_FOR_CHARACTER[point.character]
            + signal_share**0.5 * tuning.DB_FOR_NONNEGATIVE * point.nonnegative
            + tuning.DB_A_LOW_STEP * min(self._log_weight_above_least(point), 0)
            - (1 - signal_share) ** 4 * tuning.DB_OFF_GUESS * point.log_weight**2
            for point, (db, _) in self._fits.items()
        }

    def _log_weight_above_least(self, point: Point) -> float:
        return math.log(self._setting(*point).weight / self._guess.least_weight, tuning.WEIGHT_BASE)

    def _leader(self) -> Point:
        scores = self._scores()
        return max(scores, key=scores.__getitem__)

    def _trial(self) -> Point | None:
        if len(self._fits) == self._budget.trials:
            return None
        return next_point(self._scores(), self._guess.may_be_negative)

    def _new_solver(self) -> Solver:
        trial = self._trial()
        assert trial
        setting = self._setting(*trial)
        schedule = trial_schedule(self._holdout.geometry, setting.weight, self._budget.trial)
        return Solver(self._holdout.fitted, self._start.copy(), setting, schedule)

    def _setting(self, log_weight: float, character: int, nonnegative: bool, finer: float = 1) -> Setting:
        weight = self._guess.weight * tuning.WEIGHT_BASE**log_weight * finer**tuning.REFINEMENT_POWER
        weight *= tuning.SMOOTH_WEIGHT if CHARACTERS[character] == "smooth" else 1
        return Setting(weight, CHARACTERS[character], self._guess.typical / finer, nonnegative)

"""A search on part of the scan, then one run from scratch on all of it, which the chosen spec repeats."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from trex_core.backends.projector import Array
from trex_core.geometry import Geometry
from trex_core.methods.automatic import schedule
from trex_core.methods.automatic.search import Search
from trex_core.methods.automatic.solver import Setting, Solver
from trex_core.methods.automatic.start import first_image
from trex_core.methods.base import Cost, Method, Problem
from trex_core.spec.automatic import AutoSpec, Choice

_WEIGHT_A_SHARPNESS = 0.4
_SEARCH_SHARE = {2: 0.5, 3: 0.2}


class Automatic(Method):
    spec: AutoSpec

    def __init__(self, problem: Problem, spec: AutoSpec, x: Array) -> None:
        super().__init__(problem, spec, x)
        self._budget = schedule.budget(spec.effort, problem.projector.geometry)
        self._start = x if bool(x.any()) else None
        self._searches = spec.chosen is None
        self._search = Search(problem, spec.effort) if self._searches else None
        self._solver: Solver | None = None
        self._energy = problem.backend.dot(problem.data, problem.data)

    @classmethod
    def cost(cls, spec: AutoSpec, dimensions: int) -> Cost:
        sweeps = spec.chosen.sweeps if spec.chosen else schedule.SPARSE[spec.effort].most / 3
        if dimensions == 2 and not spec.chosen:
            return Cost(volumes=10, projections=5.5, sweeps=4 * sweeps)
        return Cost(volumes=8.5, projections=3.2, sweeps=2 * sweeps)

    @classmethod
    def cost_in_sweeps(cls, spec: AutoSpec, geometry: Geometry) -> float:
        """Dense views need far fewer sweeps than `footprint`, which assumes sparse ones."""
        if spec.chosen:
            return super().cost_in_sweeps(spec, geometry)
        budget = schedule.budget(spec.effort, geometry)
        return 1.4 * budget.most + (0 if geometry.is_3d else budget.trials * budget.trial)

    @property
    def fraction(self) -> float:
        share = _SEARCH_SHARE[self.x.ndim] * self._searches
        if self._solver is None:
            return share * self._search.fraction if self._search else 0.0
        assert self.spec.chosen
        return 1 - (1 - share) * (1 - self._solver.sweeps / self.spec.chosen.sweeps)

    def sweep(self) -> Array:
        if self._search and not self._search.is_done:
            return self._sweep_search(self._search)
        if self._search:
            self._choose(self._search.result())
            self._search = None
        if self._solver is None:
            self.x = first_image(self.problem) if self._start is None else self._start
            self._solver = self._new_solver()
        solver = self._solver
        squares = solver.sweep()
        self.x, self.stage = solver.image, "solve"
        held = solver.sweeps
        if self._searches and schedule.has_settled(
            solver.schedule, held, solver.change, self._budget.tolerance
        ):
            assert self.spec.chosen
            self._record(self.spec.chosen.model_copy(update={"sweeps": schedule.sweeps_holding(held)}))
            solver.schedule = replace(solver.schedule, held=held, sweeps=schedule.sweeps_holding(held))
        return squares

    def state(self) -> dict[str, np.ndarray]:
        running = self._search or self._solver
        state = running.state() if running else {}
        if self._solver:
            state["spec"] = np.frombuffer(self.spec.model_dump_json().encode(), np.uint8)
        fit_db = math.nan if self.holdout_db is None else self.holdout_db
        return {**state, "sweeps_done": np.asarray(self.sweeps_done), "holdout_db": np.asarray(fit_db)}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self.sweeps_done = int(state["sweeps_done"])
        self.holdout_db = None if np.isnan(state["holdout_db"]) else float(state["holdout_db"])
        if "spec" in state:
            self.spec, self._search = AutoSpec.model_validate_json(state["spec"].tobytes()), None
            self._solver = self._new_solver()
            self._solver.restore(state)
        elif self._search:
            self._search.restore(state)

    def _sweep_search(self, search: Search) -> Array:
        relative = search.sweep()
        self.stage, self.holdout_db = "search", search.fit_db
        if search.image.shape == self.x.shape:
            self.x = search.image
        elif self._start is None:
            # The search sees only a few slices, and whoever watches or stops the run needs them all.
            self.x = self._start = first_image(self.problem)
        return self._energy * relative

    def _choose(self, setting: Setting) -> None:
        self._record(
            Choice(
                weight=float(f"{max(setting.weight, 1e-9):.4g}"),
                character=setting.character,
                typical_value=float(f"{setting.typical / self.problem.projector.geometry.voxel_mm:.5g}"),
                nonnegative=setting.nonnegative,
                sweeps=self._budget.most,
            )
        )

    def _record(self, choice: Choice) -> None:
        self.spec = self.spec.model_copy(update={"chosen": choice})

    def _new_solver(self) -> Solver:
        chosen = self.spec.chosen
        assert chosen
        weight = chosen.weight * _WEIGHT_A_SHARPNESS**self.spec.sharpness
        geometry = self.problem.projector.geometry
        setting = Setting(
            weight, chosen.character, chosen.typical_value * geometry.voxel_mm, chosen.nonnegative
        )
        return Solver(self.problem, self.x, setting, schedule.final_schedule(geometry, weight, chosen.sweeps))

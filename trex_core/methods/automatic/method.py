"""A choice on part of the scan, then one run from scratch on all of it, which the chosen spec repeats."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from trex_core.backends.projector import Array
from trex_core.geometry import Geometry
from trex_core.methods.automatic import dense, schedule, tuning
from trex_core.methods.automatic.options import AutoSpec, Choice
from trex_core.methods.automatic.sampling import has_dense_views
from trex_core.methods.automatic.search import Search
from trex_core.methods.automatic.solver import Setting, Solver
from trex_core.methods.automatic.start import first_image, sharp_image
from trex_core.methods.base import Cost, Method, Problem, Tick
from trex_core.methods.survey import band_problem

_ALL = slice(None)
# For the estimates of time:
_SEARCH_SHARE = {2: 0.5, 3: 0.2}  # of a whole run, by dimensions
_SWEEP_OVER_SART, _DENSE_SWEEP_OVER_SART = 1.8, 1.2  # with the prior, whose cost does not grow with the views
_USUAL_SHARE = 0.75  # of the most sweeps, by which a run has settled


class Automatic(Method):
    options, listed, why_not_in_slabs, uses_new_rays, refines = AutoSpec, 0, None, True, True
    spec: AutoSpec

    def __init__(self, problem: Problem, spec: AutoSpec, x: Array) -> None:
        super().__init__(problem, spec, x)
        self._budget = schedule.budget(spec.effort, problem.projector.geometry)
        self._start = x if bool(x.any()) else None
        if spec.chosen is None and (found := dense.estimate(problem)):
            self.spec, self.holdout_db = _from_noise(found, problem, spec), found.holdout_db
        self._searches = self.spec.chosen is None
        self._search = Search(problem, spec.effort) if self._searches else None
        self._solver: Solver | None = None
        self._energy = problem.backend.dot(problem.data, problem.data)

    @classmethod
    def cost(cls, spec: AutoSpec, geometry: Geometry) -> Cost:
        volumes = 8.1 if geometry.is_3d else 8.5
        if (
            spec.chosen.noise
            if spec.chosen
            else has_dense_views(geometry) and geometry.view_count >= tuning.DENSE_VIEWS
        ):
            count = spec.chosen.sweeps if spec.chosen else tuning.DENSE_SWEEPS[spec.effort]
            return Cost(volumes, projections=3.1, sweeps=_DENSE_SWEEP_OVER_SART * (count + 1))
        budget = schedule.budget(spec.effort, geometry)
        sweeps = _SWEEP_OVER_SART * (spec.chosen.sweeps if spec.chosen else _USUAL_SHARE * budget.most)
        if not geometry.is_3d and not spec.chosen:
            return Cost(volumes=10, projections=5.5, sweeps=sweeps + budget.trials * budget.trial)
        return Cost(volumes, projections=3.1, sweeps=sweeps)

    @classmethod
    def leaves_a_choice(cls, spec: AutoSpec) -> bool:
        return spec.chosen is None

    @classmethod
    def uses_weights(cls, spec: AutoSpec, has_counts: bool) -> bool:
        return has_counts

    @classmethod
    def choose(cls, problem: Problem, spec: AutoSpec, tick: Tick) -> AutoSpec:
        """The choice of the whole solve, which only ever looks at a few slices."""
        if found := dense.estimate(problem):
            tick(1, found.holdout_db)
            return _from_noise(found, problem, spec)
        search = Search(problem, spec.effort)
        while not search.is_done:
            search.sweep()
            tick(search.fraction, search.fit_db)
        most = schedule.budget(spec.effort, problem.whole).most
        return spec.model_copy(update={"chosen": _choice(search.result(), problem.whole.voxel_mm, most)})

    @classmethod
    def refine(cls, problem: Problem, coarse: Problem | None, spec: AutoSpec, tick: Tick) -> AutoSpec:
        """Predicts after how many sweeps the whole would settle.

        A few slices show how slowly fine detail moves, and the coarse volume how slowly a cone's ends do.
        """
        assert spec.chosen
        if spec.chosen.noise:
            return spec
        whole, held = problem.whole, 0
        if coarse:
            factor = round(coarse.whole.voxel_mm / whole.voxel_mm)
            held = _sweeps_to_settle(coarse, cls.coarser(spec, factor, coarse.whole), whole, spec, _ALL, tick)
        if whole.is_round and schedule.sweeps_holding(held + 1) <= spec.chosen.sweeps:
            band = band_problem(problem)
            # Few of the band's rays see its outer slices, which would never settle.
            depth = band.projector.volume_shape[2]
            inner = slice(depth // 3, depth - depth // 3)
            held = max(held, _sweeps_to_settle(band, spec, whole, spec, inner, lambda *_: tick(1, None)))
        if schedule.sweeps_holding(held + 1) > spec.chosen.sweeps:
            return spec
        return _with_choice(spec, sweeps=schedule.sweeps_holding(held))

    @classmethod
    def coarser(cls, spec: AutoSpec, factor: int, geometry: Geometry) -> AutoSpec:
        assert spec.chosen
        weight = max(spec.chosen.weight / factor**tuning.REFINEMENT_POWER, 1e-9)
        if spec.chosen.noise:
            return _with_choice(spec, weight=weight, noise=max(spec.chosen.noise / factor, 1e-6))
        # Not from `spec`, whose sweeps a first run has yet to refine: a second must give the same bits.
        sweeps = min(schedule.budget("balanced", geometry).most, tuning.MOST_COARSE_SWEEPS)
        return _with_choice(spec, weight=weight, sweeps=sweeps)

    @property
    def fraction(self) -> float:
        share = _SEARCH_SHARE[self.x.ndim] * self._searches
        if self._solver is None:
            return share * self._search.fraction if self._search else 0.0
        assert self.spec.chosen
        if self.spec.chosen.noise:
            share = 1 / (self.spec.chosen.sweeps + 1)
        return 1 - (1 - share) * (1 - self._solver.sweeps / self.spec.chosen.sweeps)

    def sweep(self) -> Array:
        if self._search and not self._search.is_done:
            return self._sweep_search(self._search)
        if self._search:
            chosen = _choice(self._search.result(), self.problem.whole.voxel_mm, self._budget.most)
            self.spec = self.spec.model_copy(update={"chosen": chosen})
            self._search = None
        assert self.spec.chosen
        if self._solver is None and self.spec.chosen.noise and self._start is None:
            self.x = sharp_image(self.problem)
            self._solver = _solver(self.problem, self.spec, self.x)
            self._solver.smooth_start()
            return None
        if self._solver is None:
            self.x = first_image(self.problem) if self._start is None else self._start
            self._solver = _solver(self.problem, self.spec, self.x)
        solver = self._solver
        squares = solver.sweep()
        self.x, self.stage = solver.image, "solve"
        held = solver.sweeps
        if self._searches and schedule.has_settled(
            solver.schedule, held, solver.change, self._budget.tolerance
        ):
            self.spec = _with_choice(self.spec, sweeps=schedule.sweeps_holding(held))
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
            self._solver = _solver(self.problem, self.spec, self.x)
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


def _sweeps_to_settle(
    part: Problem, part_spec: AutoSpec, whole: Geometry, spec: AutoSpec, slices: slice, tick: Tick
) -> int:
    """Of `slices` of a part, which takes the whole's steps."""
    solver, dot = _solver(part, part_spec, first_image(part)), part.backend.dot
    solver.schedule, tolerance = _schedule(whole, spec), schedule.budget(spec.effort, whole).tolerance
    while solver.sweeps < solver.schedule.held:
        before = None if slices == _ALL else solver.image[..., slices].copy()
        solver.sweep()
        tick(solver.sweeps / solver.schedule.held, None)
        change = solver.change
        if before is not None:
            after = solver.image[..., slices].copy()
            before -= after
            change = math.sqrt(float(dot(before, before) / (dot(after, after) + 1e-300)))
        if schedule.has_settled(solver.schedule, solver.sweeps, change, tolerance):
            break
    return solver.sweeps


def _from_noise(found: dense.Estimate, problem: Problem, spec: AutoSpec) -> AutoSpec:
    chosen = _choice(found.setting, problem.whole.voxel_mm, tuning.DENSE_SWEEPS[spec.effort])
    return spec.model_copy(update={"chosen": chosen})


def _choice(setting: Setting, voxel_mm: float, sweeps: int) -> Choice:
    return Choice(
        weight=float(f"{max(setting.weight, 1e-9):.4g}"),
        character=setting.character,
        typical_value=float(f"{setting.typical / voxel_mm:.5g}"),
        nonnegative=setting.nonnegative,
        sweeps=sweeps,
        noise=float(f"{min(setting.noise, 1e6):.4g}") or None,
    )


def _with_choice(spec: AutoSpec, **changes: float) -> AutoSpec:
    assert spec.chosen
    return spec.model_copy(update={"chosen": spec.chosen.model_copy(update=changes)})


def _weight(spec: AutoSpec) -> float:
    assert spec.chosen
    return spec.chosen.weight * tuning.WEIGHT_A_SHARPNESS**spec.sharpness


def _schedule(whole: Geometry, spec: AutoSpec) -> schedule.Schedule:
    assert spec.chosen
    if spec.chosen.noise:
        step = dense.threshold(spec.chosen.noise) * tuning.WEIGHT_A_SHARPNESS**spec.sharpness
        return schedule.Schedule(step, spec.chosen.sweeps, spec.chosen.sweeps)
    return schedule.final_schedule(whole, _weight(spec), spec.chosen.sweeps)


def _solver(problem: Problem, spec: AutoSpec, start: Array) -> Solver:
    chosen = spec.chosen
    assert chosen
    typical = chosen.typical_value * problem.whole.voxel_mm
    setting = Setting(_weight(spec), chosen.character, typical, chosen.nonnegative, chosen.noise or 0)
    return Solver(problem, start, setting, _schedule(problem.whole, spec))

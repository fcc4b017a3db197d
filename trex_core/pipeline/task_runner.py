"""Carries out one task of a plan, on one device."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from trex_core.backends.layout import public_volume, swap_rows_and_columns
from trex_core.backends.projector import Array
from trex_core.geometry.boxes import box_index, box_shape
from trex_core.io.parts import parts
from trex_core.methods import method_class
from trex_core.methods.base import Method, Tick
from trex_core.methods.noise import noise_level
from trex_core.pipeline.driver import Driver, StoppedError
from trex_core.pipeline.estimate import READ_RAYS
from trex_core.pipeline.fit import fit_findings
from trex_core.pipeline.loading import RaysReadAhead, starting_volume
from trex_core.pipeline.output import written_slices
from trex_core.pipeline.plan import Task
from trex_core.pipeline.problems import Problems
from trex_core.pipeline.scoring import Scorer
from trex_core.pipeline.so_far import resampled, slice_so_far
from trex_core.pipeline.workspace import Record
from trex_core.spec import Spec

Deliver = Callable[[int, np.ndarray], None]
"""Takes slices of the result, and the number of the first."""


@dataclass(kw_only=True)
class TaskRunner:
    problems: Problems
    reference: np.ndarray | None = None
    initial: np.ndarray | None = None
    _middle: np.ndarray | None = None

    def run(self, driver: Driver, deliver: Deliver | None = None) -> Record:
        """The caller files the record, unless `driver` was stopped. Slices not delivered are stored."""
        task, backend = self.problems.plan.tasks[driver.number], self.problems.backend
        try:
            if task.kind == "solve":
                self._solve(task, driver, deliver if task.is_final else None)
            else:
                {"choose": self._choose, "refine": self._refine, "prepare": self._prepare}[task.kind](
                    task, driver
                )
        except StoppedError:
            driver.stopped = True
        self.problems.backend.return_freed_memory()
        driver.record.device = backend.name
        driver.record.findings += [finding.model_dump(mode="json") for finding in backend.findings]
        return driver.timed()

    @property
    def _kind(self) -> type[Method]:
        return method_class(self.problems.plan.spec.method.name)

    def _options(self, task: Task, level: int | None = None) -> Any:
        """As the tasks before it have left them."""
        level = task.level if level is None else level
        plan, workspace = self.problems.plan, self.problems.workspace
        options = plan.spec.method
        for number, earlier in enumerate(plan.tasks):
            if earlier.stage < task.stage and earlier.kind in ("choose", "refine"):
                record = workspace.record(number)
                assert record
                if level < len(record.methods):
                    options = Spec.parse({"method": record.methods[level]}).method
        return options

    def _tick(self, driver: Driver, stage: str) -> Tick:
        def tick(fraction: float, holdout_db: float | None) -> None:
            driver.record.sweeps += 1
            if not driver.report(fraction, self._preview_so_far, stage=stage, holdout_db=holdout_db):
                raise StoppedError

        return tick

    def _choose(self, task: Task, driver: Driver) -> None:
        problems, kind, tick = self.problems, self._kind, self._tick(driver, "search")
        if kind.uses_weights(problems.plan.spec.method, problems.weights.are_counts):
            driver.record.brightest = problems.weights.brightest
        chosen: list[Any] = []
        for number in range(max(task.level for task in problems.plan.tasks) + 1):
            level = problems.level(number)
            options = kind.coarser(chosen[0], level.factor, level.geometry) if number else self._options(task)
            if kind.leaves_a_choice(options):
                options = kind.choose(problems.unread(number), options, tick)
            chosen.append(options)
        driver.record.methods = [_as_dict(options) for options in chosen]

    def _refine(self, task: Task, driver: Driver) -> None:
        problems, tick = self.problems, self._tick(driver, "solve")
        coarse = problems.loaded(task)[0] if task.box else None
        options = self._kind.refine(problems.unread(0), coarse, self._options(task, level=0), tick)
        driver.record.methods = [_as_dict(options)]

    def _prepare(self, task: Task, driver: Driver) -> None:
        problems, options = self.problems, self._options(task)
        assert task.views and problems.base.rows
        (start, stop), base, backend = task.views, problems.base, problems.backend
        prepare = self._kind.preparer(backend, base, options)
        shape = stop - start, problems.base.rows, self._kind.prepared_columns(options, base)
        rays = problems.rays(
            RaysReadAhead, problems.scan.line_integrals, 0, base.with_views(slice(stop)), None
        )
        with closing(rays), problems.workspace.storing(driver.number, shape) as store:
            for part in parts(shape, READ_RAYS):
                views = slice(start + part.start, start + part.stop)
                prepared = swap_rows_and_columns(prepare(rays[views], views))
                store(backend.to_host(backend.xp.ascontiguousarray(prepared)))
                if not driver.report(part.stop / shape[0], self._preview_so_far):
                    raise StoppedError

    def _solve(self, task: Task, driver: Driver, deliver: Deliver | None) -> None:
        plan, workspace = self.problems.plan, self.problems.workspace
        volume, options = self._iterate(task, driver)
        self.problems.backend.return_freed_memory()
        if plan.is_whole:
            driver.record.methods = [_as_dict(options)]
        elif self._holds_middle(task):
            self._middle = self._preview(task, volume)
        slices = self._slices(task, volume, lambda: driver.divergence(options, "the image overflowed"))
        if deliver:
            for start, part in slices:
                deliver(task.own[0][0] - plan.kept[0][0] + start, part)
            driver.record.is_delivered = True
        else:
            with workspace.storing(driver.number, box_shape(task.own)) as store:
                for _, part in slices:
                    store(part)

    def _iterate(self, task: Task, driver: Driver) -> tuple[Array, Any]:
        """The task's own voxels, and the options as resolved. All else is freed on return."""
        problems, plan, backend = self.problems, self.problems.plan, self.problems.backend
        voxel_mm, index = problems.level(task.level).geometry.voxel_mm, box_index(task.own, task.box)
        native_index = (*index[1:], index[0]) if len(index) == 3 else index
        initial, scorer = None if task.level else self.initial, None
        if self.reference is not None and task.is_final:
            truth = self.reference[box_index(task.own, plan.kept)]
            scorer = Scorer(backend, truth, voxel_mm, hold=plan.scores_each_sweep)
        with ExitStack() as stack:
            if self._kind.is_single_pass:
                problem, energy = stack.enter_context(problems.streamed(task)), 0.0
            else:
                problem, energy = problems.loaded(task)
            method = self._kind(
                problem, self._options(task), starting_volume(backend, initial, task.box, plan.kept, voxel_mm)
            )
            driver.run(
                method,
                energy=energy,
                is_warm=initial is not None,
                own=lambda volume: volume[native_index],
                scorer=scorer,
                scores_each_sweep=plan.scores_each_sweep,
                preview=lambda volume: self._preview(task, volume),
            )
        if energy and task.is_final and not driver.stopped and (plan.is_whole or self._holds_middle(task)):
            self._judge_fit(driver.record, problem.data, energy, self._preview(task, method.x[native_index]))
        return method.x[native_index], method.spec

    def _judge_fit(self, record: Record, data: Array, energy: float, image: np.ndarray) -> None:
        sample = data[:: 1 + len(data) // 16]
        sample = sample[..., :: 1 + sample.shape[2] // 16] if sample.ndim == 3 else sample
        backend, warned = (
            self.problems.backend,
            {f.code for f in self.problems.plan.findings if f.level != "info"},
        )
        noise = (
            noise_level(backend.to_host(backend.xp.ascontiguousarray(sample))) * (data.size / energy) ** 0.5
        )
        residuals = [
            step["residual"] for step in record.history if step["residual"] and step["stage"] == "solve"
        ]
        for finding in fit_findings(self.problems.scan, residuals, noise, image):
            # A warning before the run has named a likely cause.
            if finding.code != "unexplained" or not warned - {"beam_assumed", "angles_assumed"}:
                record.findings.append(finding.model_dump(mode="json"))

    def _slices(
        self, task: Task, volume: Array, overflow: Callable[[], Exception]
    ) -> Iterator[tuple[int, np.ndarray]]:
        public = public_volume(volume)
        size = written_slices(public.shape)
        for start in range(0, len(public), size):
            part = self._in_mm(task, public[start : start + size])
            if not np.isfinite(part).all():
                raise overflow()
            yield start, part

    def _in_mm(self, task: Task, part: Array) -> np.ndarray:
        backend = self.problems.backend
        # Copied in its own memory order first: transposing straight from a large volume thrashes the cache.
        scaled = part / np.float32(self.problems.base.voxel_mm * 2**task.level)
        return backend.to_host(backend.xp.ascontiguousarray(scaled))

    def _holds_middle(self, task: Task) -> bool:
        return task.own[0][0] <= sum(self.problems.plan.kept[0]) // 2 >> task.level < task.own[0][1]

    def _preview(self, task: Task, volume: Array) -> np.ndarray:
        if volume.ndim == 2:
            return self._in_mm(task, volume)
        if not self._holds_middle(task):
            return self._preview_so_far()
        kept = self.problems.plan.kept
        image = self._in_mm(task, volume[..., (sum(kept[0]) // 2 >> task.level) - task.own[0][0]])
        return resampled(image, task.own[1:], task.level, kept[1:])

    def _preview_so_far(self) -> np.ndarray:
        plan = self.problems.plan
        if self._middle is not None:
            return self._middle
        return slice_so_far(plan, self.problems.workspace, 0, plan.shape[0] // 2)


def _as_dict(options: Any) -> dict[str, Any]:
    return options.model_dump(mode="json", exclude_none=True)

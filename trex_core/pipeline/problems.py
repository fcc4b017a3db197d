"""The rays of a task, as the `Problem` that a method takes."""

import math
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.geometry import Geometry
from trex_core.geometry.boxes import Span
from trex_core.methods import method_class
from trex_core.methods.base import Problem
from trex_core.pipeline.levels import Level, base_geometry
from trex_core.pipeline.loading import LazyRays, RaysReadAhead, Read, at_level
from trex_core.pipeline.outside import Outside
from trex_core.pipeline.plan import Plan, Task
from trex_core.pipeline.workspace import Workspace
from trex_core.scans.poisson_weights import PoissonWeights
from trex_core.scans.scan import Scan

_Rays = TypeVar("_Rays", bound=LazyRays)


@dataclass
class Problems:
    plan: Plan
    scan: Scan
    backend: Backend
    workspace: Workspace

    @cached_property
    def base(self) -> Geometry:
        return base_geometry(self.scan.geometry, self.plan.margins, self.plan.rows, self.plan.views)

    @cached_property
    def weights(self) -> PoissonWeights:
        first = self.workspace.record(0)
        return PoissonWeights(self.scan, first.brightest if first else None)

    def level(self, number: int) -> Level:
        return Level(self.base, number, method_class(self.plan.spec.method.name).is_single_pass)

    def unread(self, level: int) -> Problem:
        """All of a level, of which only what is sliced is ever read."""
        geometry = self.level(level).geometry
        data, weights = (
            self.rays(LazyRays, read, level, geometry, None)
            for read in (self.scan.line_integrals, self.weights.read)
        )
        projector = self.backend.projector(geometry)
        return Problem(self.backend, projector, data, lambda: weights, self.weights.are_counts)

    def loaded(self, task: Task) -> tuple[Problem, float]:
        """And Σ data², before what lies outside the slab was taken off."""
        level, backend = self.level(task.level), self.backend
        slab = level.part(task.box, task.rows, task.views)
        projector = backend.projector(slab)

        def allocate() -> np.ndarray:
            if task.spilled_bytes and backend.xp is np:
                return self.workspace.mapped_rays(projector.data_shape)
            return backend.xp.empty(projector.data_shape, np.float32)

        def load(read: Read) -> np.ndarray:
            return self.rays(LazyRays, read, task.level, slab, task.rows, task.views).load(allocate())

        data = load(self.scan.line_integrals)
        energy = float(backend.dot(data, data))
        problem = Problem(
            backend,
            projector,
            data,
            lambda: load(self.weights.read),
            self.weights.are_counts,
            part_of=level.geometry,
            allocate_rays=allocate,
        )
        if self.plan.subtracts_outside and slab.shape != level.geometry.shape:
            outside = Outside(self.plan, task, self.base, slab, backend, self.workspace)
            outside.subtract_from(data)
            problem = replace(
                problem,
                add_outside_lengths=outside.add_lengths,
                load_measured=lambda: load(self.scan.line_integrals),
            )
        return problem, energy

    @contextmanager
    def streamed(self, task: Task) -> Iterator[Problem]:
        """For a single pass."""
        slab = self.level(task.level).part(task.box, task.rows, task.views)
        preparing = {n: t for n, t in enumerate(self.plan.tasks) if t.kind == "prepare" and not task.level}
        prepared = {number: earlier.views for number, earlier in preparing.items() if earlier.views}
        if prepared:
            assert task.rows and slab.rows
            method = self.plan.spec.method
            shape = slab.view_count, slab.rows, method_class(method.name).prepared_columns(method, slab)
            data = RaysReadAhead(self._prepared(prepared, slice(*task.rows)), shape, self.backend)
        else:
            data = self.rays(RaysReadAhead, self.scan.line_integrals, task.level, slab, task.rows, task.views)
        with closing(data):
            projector = self.backend.projector(slab)
            yield Problem(self.backend, projector, data, lambda: None, False, is_prepared=bool(prepared))

    def rays(
        self,
        kind: type[_Rays],
        read: Read,
        level: int,
        part: Geometry,
        rows: Span | None,
        views: Span | None = None,
    ) -> _Rays:
        first_row, binned = self.plan.rows[0] if self.plan.rows else 0, self.level(level)
        first_view = (self.plan.views[0] if self.plan.views else 0) + (
            views[0] if views else 0
        ) * binned.view_step
        rays = kind(
            at_level(read, binned, first_row, rows, first_view),
            part.projections_shape,
            self.backend,
            math.prod(binned.binning),
        )
        if read == self.scan.line_integrals and math.prod(binned.binning) == 1:
            rays.read_counts = at_level(self.scan.raw_counts, binned, first_row, rows, first_view)
        return rays

    def _prepared(self, tasks: dict[int, Span], rows: slice) -> Read:
        def read(views: slice, _: slice) -> np.ndarray:
            return np.concatenate(
                [
                    self.workspace.array(number)[max(views.start - start, 0) : views.stop - start, rows]
                    for number, (start, stop) in tasks.items()
                    if start < views.stop and views.start < stop
                ]
            )

        return read

"""A few slices of a scan, held in memory, to be reconstructed again and again."""

from collections.abc import Callable
from typing import Any

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.layout import public_volume
from trex_core.backends.projector import Array
from trex_core.errors import InputError
from trex_core.geometry.boxes import box_index
from trex_core.methods import method_class
from trex_core.methods.base import Problem
from trex_core.pipeline.plan import Plan
from trex_core.pipeline.planning import Budget, make_plan
from trex_core.pipeline.problems import Problems
from trex_core.pipeline.workspace import Workspace
from trex_core.scans.scan import ALL, Scan
from trex_core.spec import Spec
from trex_core.spec.cuts import Cuts


class _Slices(Scan):
    def __init__(self, scan: Scan, start: int, stop: int, spec: Spec) -> None:
        self._scan = scan
        self.geometry = scan.geometry.with_slices(start, stop) if scan.geometry.is_3d else scan.geometry
        self.report = scan.report.model_copy(update={"spec": spec})

    def line_integrals(self, views: slice = ALL, rows: slice = ALL) -> np.ndarray:
        return self._scan.line_integrals(views, rows)

    def weights(self, views: slice = ALL, rows: slice = ALL) -> np.ndarray | None:
        return self._scan.weights(views, rows)


def plan_part(
    scan: Scan, middle: int | None, slices: int, method: Any, budget: Budget
) -> tuple[Scan, Plan, int]:
    """The slices around `middle` as a scan, its plan, and the first of them. Refuses what cannot fit."""
    assert scan.report.spec
    depth = scan.geometry.shape[0] if scan.geometry.is_3d else 1
    middle = depth // 2 if middle is None else middle
    if middle >= depth:
        raise InputError(f"is {middle}, but the volume has slices 0 to {depth - 1}", "slice")
    start = max(min(middle - slices // 2, depth - slices), 0)
    spec = scan.report.spec.model_copy(update={"method": method, "cuts": Cuts()})
    part = _Slices(scan, start, min(start + slices, depth), spec)
    plan = make_plan(part, budget)
    if not plan.is_whole:
        raise InputError(
            f"{slices} slices do not fit the memory at once; bin the detector, or allow more",
            "preprocess.bin",
        )
    return part, plan, start


class Part:
    def __init__(
        self, scan: Scan, middle: int | None, slices: int, method: Any, backend: Backend, budget: Budget
    ) -> None:
        part, plan, start = plan_part(scan, middle, slices, method, budget)
        self.problem = Problems(plan, part, backend, Workspace(None)).loaded(plan.tasks[0])[0]
        self.geometry = self.problem.projector.geometry
        """Its grid holds all that the rays cross."""
        self.kept = box_index(plan.kept)
        depth = scan.geometry.shape[0] if scan.geometry.is_3d else 1
        self.slice = depth // 2 if middle is None else middle
        self.middle = self.slice - start
        """Among the kept slices."""
        self.on_sweep: Callable[[], None] = lambda: None

    def solve(self, problem: Problem, options: Any) -> tuple[Array, Any]:
        """The volume as the methods hold it, and the options as resolved."""
        start = problem.backend.xp.zeros(problem.projector.volume_shape, np.float32)
        method = method_class(options.name)(problem, options, start)
        while method.fraction < 1:
            method.sweep()
            method.sweeps_done += 1
            self.on_sweep()
        return method.x, method.spec

    def slices(self, volume: Array) -> np.ndarray:
        """The kept ones as [z, y, x] in 1/mm, also in 2D."""
        kept = public_volume(self.problem.backend.to_host(volume))[self.kept]
        return np.reshape(kept / np.float32(self.geometry.voxel_mm), (-1, *kept.shape[-2:]))

    def position_mm(self, place: np.ndarray) -> np.ndarray:
        """Of (z, y, x) among the kept voxels, as (x, y, z)."""
        grid = self.geometry.grid.part(self.kept)
        offsets = (place - (np.array((1, *grid.shape)[-3:]) - 1) / 2) * (-1, -1, 1) * grid.voxel_mm
        return (np.array(grid.center_mm) * (self.geometry.is_3d, 1, 1) + offsets)[::-1]

"""One run of a job: planned and checked when it is made, so that a refusal comes before any work."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from trex_core.backends.devices import open_backend
from trex_core.backends.memory import free_host_bytes
from trex_core.errors import DivergenceError, InputError
from trex_core.io.discovery import as_array
from trex_core.io.writers import check_destination, open_output, output_bytes
from trex_core.methods import method_class
from trex_core.pipeline.checkpoint_file import CheckpointFile
from trex_core.pipeline.job import Job
from trex_core.pipeline.loading import check_start, user_reference, user_volume
from trex_core.pipeline.output import ArrayOutput, Output
from trex_core.pipeline.places import Place
from trex_core.pipeline.planning import make_plan
from trex_core.pipeline.problems import Problems
from trex_core.pipeline.scratch import Scratch, identity, source_paths
from trex_core.pipeline.task_runner import TaskRunner
from trex_core.pipeline.workspace import Workspace
from trex_core.scans.scan import Scan
from trex_core.spec.checkpoints import Checkpoints
from trex_core.spec.result import Progress, Result

# A cut job loses no more than a slab anyway, so only a slow slab is worth saving.
_CHECKPOINT_SECONDS, _SLAB_CHECKPOINT_SECONDS = 20, 600


class Run:
    def __init__(
        self,
        scan: Scan,
        place: Place,
        *,
        reference: Any = None,
        initial: Any = None,
        out: str | Path | None = None,
        format: str | None = None,
        scratch: str | Path | None = None,
        resumes: bool = False,
        checkpoints: Checkpoints | None = None,
        is_plain: bool = False,
    ) -> None:
        """A run that `resumes` keeps its own checkpoints, unless it is given some.

        The file of one that `is_plain` holds attenuation, whatever the spec's `output` says.
        """
        self._is_plain = is_plain or out is None
        self._scan, self._place, self._checkpoints = scan, place, checkpoints
        self._out = None if out is None else Path(out)
        self._format = check_destination(self._out, format) if self._out else None
        self._reference = user_reference(reference, scan)
        self._initial = _checked_start(initial, scan)
        self._locks = resumes
        self._resumes = resumes or (checkpoints is not None and out is not None)
        kind = "cpu" if place.budget.is_host else "cuda"
        same = identity(scan, kind, self._reference, self._initial) if self._resumes else None
        self.scratch = Scratch(scratch, self._out, same)

        shape = scan.geometry.shape
        result = output_bytes(
            self._out or "volume.npy", shape, self._format, None if self._is_plain else scan.report.spec
        )
        beside = result * self.scratch.shares_disk_with_output()
        # Half, so that work which merely saves time never fills the disk.
        budget = replace(place.budget, disk_bytes=(self.scratch.free_bytes() - beside) / 2)
        self.plan = make_plan(scan, budget, self.scratch.earlier_cuts())
        cost = self.plan.estimate
        # A whole solve has freed all but its volume by the time it fills the result.
        held = max(task.memory_bytes for task in self.plan.tasks if task.is_final)
        held = min(held, int(1.3 * cost.result_bytes)) if self.plan.is_whole else held
        room = min(budget.array_bytes - held * budget.is_host, free_host_bytes())
        self._is_in_memory = not self._out and cost.result_bytes <= room and not (resumes and cost.slabs > 1)
        needed = cost.scratch_bytes + (self._shared_bytes() if place.is_shared else 0)
        if needed or not (self._out or self._is_in_memory):
            has_begun = self._resumes and self.scratch.holds_work()
            self.scratch.require(needed + beside * (not self._is_in_memory and not has_begun))

    def finish(
        self, on_progress: Callable[[Progress], object] | None, stop: Callable[[], bool] | None = None
    ) -> Result:
        plan, scratch = self.plan, self.scratch
        has_folder = bool(
            plan.estimate.scratch_bytes
            or self._place.is_shared
            or self._locks
            or (self._resumes and not plan.is_whole)
            or not (self._out or self._is_in_memory)
        )
        if has_folder:
            plan = plan.model_copy(update={"folder": scratch.open(plan, exclusive=self._locks)})
        output, keep = None, False
        try:
            output = self._open_output()
            job = Job(
                plan=plan,
                workspace=Workspace(plan.folder),
                output=output,
                is_durable=self._resumes,
                on_progress=on_progress,
                stop=stop,
            )
            self._work(job)
            return job.result()
        except BaseException as error:
            keep = self._resumes and scratch.holds_work() and not isinstance(error, DivergenceError)
            raise
        finally:
            if output and (not keep or plan.is_whole):
                output.discard()
            scratch.close(keep)

    def _work(self, job: Job) -> None:
        if self._place.is_shared:
            inputs = self.scratch.share(self._scan, self._reference, self._initial)
            job.plan = job.plan.model_copy(update={"inputs": inputs})
            with self._place.workers() as (executor, solve):
                job.run_on(executor, solve)
            return
        with open_backend(self._place.devices[0]) as backend:
            checkpoints = self._checkpoints
            if checkpoints is None and self._locks:
                seconds = _CHECKPOINT_SECONDS if job.plan.is_whole else _SLAB_CHECKPOINT_SECONDS
                checkpoints = CheckpointFile(self.scratch.folder, backend.name, seconds)
            problems = Problems(job.plan, self._scan, backend, job.workspace)
            runner = TaskRunner(problems=problems, reference=self._reference, initial=self._initial)
            job.run_here(runner, checkpoints)

    def _open_output(self) -> Output:
        shape = self._scan.geometry.shape
        if self._is_in_memory:
            return ArrayOutput(shape)
        # Without `out`, the mapped result outlives its file.
        path = self._out or self.scratch.folder / "volume.npy"
        return open_output(
            path, shape, self.plan.spec, format=self._format, resumable=self._resumes, is_plain=self._is_plain
        )

    def _shared_bytes(self) -> int:
        """Other processes get arrays as files, and may finish slabs faster than they are collected."""
        scan = self._scan
        arrays = [
            None if source_paths(scan) else scan.source,
            scan.given_weights,
            self._reference,
            self._initial,
        ]
        return self.plan.estimate.result_bytes + sum(as_array(a, "").nbytes for a in arrays if a is not None)


def _checked_start(initial: Any, scan: Scan) -> np.ndarray | None:
    volume = user_volume(initial, scan, "starting volume")
    assert scan.report.spec
    name = scan.report.spec.method.name
    if volume is not None:
        if method_class(name).is_single_pass:
            message = f"{name} uses no starting volume; leave it out, or choose another method"
            raise InputError(message, "method.name")
        check_start(volume)
    return volume

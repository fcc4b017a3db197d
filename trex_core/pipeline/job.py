"""Takes a plan's tasks through their stages, here or on an executor, and fills the output."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import groupby

import numpy as np

from trex_core.pipeline.driver import Driver
from trex_core.pipeline.output import Output, written_slices
from trex_core.pipeline.plan import Plan
from trex_core.pipeline.so_far import slice_so_far
from trex_core.pipeline.tally import Tally
from trex_core.pipeline.task_runner import TaskRunner
from trex_core.pipeline.workspace import Record, Workspace
from trex_core.spec.checkpoints import Checkpoints
from trex_core.spec.report import Finding
from trex_core.spec.result import Progress, Result

_POLL_SECONDS = 0.25
_STOPPED = Finding(
    level="warning", code="stopped", message="The run was stopped early, so this image is unfinished."
)


@dataclass(kw_only=True)
class Job:
    plan: Plan
    workspace: Workspace
    output: Output
    is_durable: bool = False
    """Whether a finished slab must survive a kill."""
    keeps_slabs: bool = False
    """Whether a slab stays in the workspace once it is in the output."""
    on_progress: Callable[[Progress], object] | None = None
    stop: Callable[[], bool] | None = None
    stopped: bool = False
    _delivered: set[int] = field(default_factory=set)
    _middle: np.ndarray | None = None

    @cached_property
    def tally(self) -> Tally:
        return Tally(self.plan)

    def take_stock(self) -> list[int]:
        """Count in what earlier runs finished. Returns the tasks that are left."""
        for number in range(len(self.plan.tasks)):
            record = self.workspace.record(number)
            if record and record.is_delivered and not self.output.holds_earlier_work():
                self.workspace.forget(number)
            elif record:
                self._collect(number, record, is_from_earlier_run=True)
        return [number for number in range(len(self.plan.tasks)) if number not in self.tally]

    def run_here(self, runner: TaskRunner, checkpoints: Checkpoints | None) -> None:
        # A slab goes to disk while the next is solved.
        with ThreadPoolExecutor(1, thread_name_prefix="trex-write") as disk:
            filing: Future[None] | None = None
            for number in self.take_stock():
                driver = Driver(number=number, watcher=partial(self._watch, number), checkpoints=checkpoints)
                record = runner.run(driver, self.output.write)
                self.tally.add(number, record)
                if filing:
                    filing.result()
                if record.is_delivered:
                    self._delivered.add(number)
                if driver.stopped or self.plan.is_whole:
                    break
                if record.is_delivered:
                    filing = disk.submit(self._file, number, record)
                else:
                    self.workspace.finish(number, record)
                if self.stopped:
                    break
            if filing:
                filing.result()
        self.fill_gaps()

    def run_on(self, executor: Executor, solve: Callable[[Plan, int], Record]) -> None:
        for _, stage in groupby(self.take_stock(), lambda number: self.plan.tasks[number].stage):
            running = {executor.submit(solve, self.plan, number): number for number in stage}
            try:
                while running and not self.stopped:
                    for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                        if not self.stopped:
                            self._collect(running.pop(future), future.result())
                    self.stopped |= bool(running and self.stop and self.stop())
            finally:
                for future in running:
                    future.cancel()
            if self.stopped:
                break
        self.fill_gaps()

    def result(self) -> Result:
        """Puts the output in place."""
        tally = self.tally
        return Result(
            volume=self.output.finish(tally.spec),
            spec=tally.spec,
            device=", ".join(tally.devices),
            seconds=tally.seconds,
            snr_db=tally.snr_db,
            stopped=self.stopped,
            values=self.plan.values,
            findings=tally.findings + [_STOPPED] * self.stopped,
            history=tally.history,
        )

    def _watch(self, number: int, progress: Progress, record: Record) -> bool:
        progress = self.tally.overall(number, progress, record)
        self.tally.log(number, record, latest=progress)
        if self.on_progress:
            self.on_progress(progress)
        self.stopped = progress.fraction < 1 and self.stop is not None and bool(self.stop())
        return not self.stopped

    def _collect(self, number: int, record: Record, is_from_earlier_run: bool = False) -> None:
        """Take in a task that ran elsewhere or earlier."""
        task = self.plan.tasks[number]
        if task.is_final and not record.is_delivered:
            slab, first = self.workspace.array(number), task.own[0][0] - self.plan.kept[0][0]
            size = written_slices(slab.shape)
            for start in range(0, len(slab), size):
                self.output.write(first + start, slab[start : start + size])
            if slab.ndim == 2:
                self._middle = np.array(slab)
            elif 0 <= (middle := self.plan.shape[0] // 2 - first) < len(slab):
                self._middle = np.array(slab[middle])
            if not self.keeps_slabs:
                self._file(number, replace(record, is_delivered=True))
        if task.is_final:
            self._delivered.add(number)
        if record.history and not is_from_earlier_run:
            self._watch(number, Progress(**record.history[-1], preview=self._preview), record)
        self.tally.log(number, record)
        self.tally.add(number, record, is_from_earlier_run)

    def _file(self, number: int, record: Record) -> None:
        if self.is_durable:
            self.output.sync()
        self.workspace.finish(number, record)

    def _preview(self) -> np.ndarray:
        if self._middle is not None:
            return self._middle
        return slice_so_far(self.plan, self.workspace, 0, self.plan.shape[0] // 2)

    def fill_gaps(self) -> None:
        """After a stop, the coarse passes stand in for the slabs that were not reached."""
        top = self.plan.kept[0][0]
        for number, task in self.plan.passes()[-1].items():
            if number not in self._delivered and len(task.own) == 3:
                for z in range(task.own[0][0] - top, task.own[0][1] - top):
                    self.output.write(z, slice_so_far(self.plan, self.workspace, 0, z)[None])

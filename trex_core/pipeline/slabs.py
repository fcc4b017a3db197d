"""Runs one task of a stored plan, in any process that can read its files."""

import threading
from typing import Any

import numpy as np

from trex_core.backends.devices import open_backend
from trex_core.errors import InputError
from trex_core.pipeline.driver import Driver, Watcher
from trex_core.pipeline.loading import user_volume
from trex_core.pipeline.plan import Plan
from trex_core.pipeline.problems import Problems
from trex_core.pipeline.task_runner import TaskRunner
from trex_core.pipeline.workspace import Record, Workspace
from trex_core.scans import open_scan
from trex_core.scans.scan import Scan

_opened = threading.local()


def solve_slab(
    plan: Plan,
    number: int,
    *,
    device: str = "auto",
    scan: Scan | None = None,
    reference: Any = None,
    watcher: Watcher = lambda progress, record: True,
) -> Record:
    """Run task `number`, once those of earlier stages are done, and leave its work in the plan's folder.

    Without `scan`, the plan's inputs are opened.
    """
    if plan.folder is None or not plan.folder.is_dir():
        raise InputError(f"a worker cannot see {plan.folder}; choose a scratch folder that all workers share")
    workspace, initial = Workspace(plan.folder), None
    if record := workspace.record(number):
        return record
    if scan is None:
        assert plan.inputs
        scan, reference, initial = _open(plan), plan.inputs.reference, plan.inputs.initial
    with open_backend(device) as backend:
        runner = TaskRunner(
            problems=Problems(plan, scan, backend, workspace),
            reference=user_volume(reference, scan, "reference"),
            initial=user_volume(initial, scan, "starting volume"),
        )
        driver = Driver(number=number, watcher=watcher)
        record = runner.run(driver)
    if not driver.stopped:
        workspace.finish(number, record)
    return record


def _open(plan: Plan) -> Scan:
    """Each thread keeps its last scan, since the next task is usually of the same plan."""
    assert plan.inputs
    if getattr(_opened, "run", None) != plan.inputs.run:
        vars(_opened).clear()
        weights = plan.inputs.weights and np.load(plan.inputs.weights, mmap_mode="r")
        _opened.scan = open_scan(plan.inputs.scan, plan.spec, weights=weights)
        _opened.run = plan.inputs.run
    return _opened.scan

"""Files to volume: the one path that the library, the command line and the worker share."""

import gc
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

from trex_core.backends.devices import host_array, like_input, resolve_devices
from trex_core.backends.gpu.runtime import is_device_array
from trex_core.backends.memory import free_host_bytes
from trex_core.errors import InputError
from trex_core.pipeline.estimate import RUNTIME_BYTES
from trex_core.pipeline.loading import user_reference
from trex_core.pipeline.places import Place
from trex_core.pipeline.plan import Plan
from trex_core.pipeline.planning import Budget, make_plan
from trex_core.pipeline.run import Run
from trex_core.scans import examine, open_scan
from trex_core.scans.scan import Scan
from trex_core.spec import Spec
from trex_core.spec.checkpoints import Checkpoints
from trex_core.spec.report import Finding, Report
from trex_core.spec.result import Progress, Result
from trex_core.spec.sizes import parse_bytes


def inspect(
    source: Any,
    spec: Spec | Mapping[str, Any] | None = None,
    *,
    weights: Any = None,
    memory: str | float | None = None,
) -> Report:
    """What `reconstruct` would read, guess and cost. Faults of the scan are findings, not exceptions.

    `memory` may be more than this machine has, to plan for another.
    """
    if memory is None:
        budget = Budget(free_host_bytes() + RUNTIME_BYTES)
    else:
        budget = Budget(parse_bytes(memory, "the memory"), "the budget")
    report, scan = examine(host_array(source), Spec.parse(spec), weights=host_array(weights))
    report = report if scan is None else assess_within(scan, budget)[0]
    del scan
    _close_hdf5_files()
    return report


def _close_hdf5_files() -> None:
    """A scan's parts refer to each other, and a file that stays open cannot be opened again by the caller."""
    if (h5py := sys.modules.get("h5py")) and h5py.h5f.get_obj_count(types=h5py.h5f.OBJ_FILE):
        gc.collect()


def reconstruct(
    source: Any,
    spec: Spec | Mapping[str, Any] | None = None,
    *,
    weights: Any = None,
    reference: Any = None,
    initial: Any = None,
    device: str = "auto",
    on_progress: Callable[[Progress], object] | None = None,
    stop: Callable[[], bool] | None = None,
    out: str | Path | None = None,
    memory: str | float | None = None,
    scratch: str | Path | None = None,
    executor: Executor | None = None,
    format: str | None = None,
) -> Result:
    """Reconstruct an array of projections, a file, a folder or a list of files.

    `weights` are the transmitted counts of an array's rays. `reference` only ever gives the SNR, and
    `initial` is where an iterative method starts; both are volumes in 1/mm, or files. After each sweep
    `on_progress` is told and `stop` is asked. With `out`, the volume goes to that file slab by slab, in
    `format` or that of its suffix, and `Result.volume` is mapped from disk.

    A job that exceeds `memory`, such as "16GB", is cut into slabs, which run on `executor` if there is one.
    If `scratch` names a folder for the work in progress, the same call resumes after an interruption.
    """
    if executor is None:
        resolve_devices(device)  # before a long read
    result = solve(
        open_scan(host_array(source), Spec.parse(spec), weights=host_array(weights)),
        reference=reference,
        initial=initial,
        device=device,
        on_progress=on_progress,
        stop=stop,
        out=out,
        format=format,
        memory=memory,
        scratch=scratch,
        executor=executor,
    )
    _close_hdf5_files()
    if not is_device_array(source):
        return result
    return replace(result, volume=like_input(result.volume, source))


def solve(
    scan: Scan,
    *,
    reference: Any = None,
    initial: Any = None,
    device: str = "auto",
    on_progress: Callable[[Progress], object] | None = None,
    stop: Callable[[], bool] | None = None,
    out: str | Path | None = None,
    format: str | None = None,
    checkpoints: Checkpoints | None = None,
    memory: str | float | None = None,
    scratch: str | Path | None = None,
    executor: Executor | None = None,
    is_plain: bool = False,
) -> Result:
    """`reconstruct` for a scan that is already open. A resumed run must be given the same `out`."""
    run = Run(
        scan,
        Place.find(device, memory, executor),
        reference=reference,
        initial=initial,
        out=out,
        format=format,
        scratch=scratch,
        resumes=scratch is not None,
        checkpoints=checkpoints,
        is_plain=is_plain,
    )
    return run.finish(on_progress, stop)


def assess(scan: Scan, *, reference: Any = None, memory_bytes: int | None = None) -> Report:
    """The scan's report with the estimate and the method's own findings, such as exceeding `memory_bytes`."""
    return assess_within(scan, Budget() if memory_bytes is None else Budget(memory_bytes), reference)[0]


def assess_within(scan: Scan, budget: Budget, reference: Any = None) -> tuple[Report, Plan | None]:
    findings = scan.report.findings
    try:
        plan = make_plan(scan, budget)
        findings = plan.findings
        user_reference(reference, scan)
    except InputError as error:
        refusal = Finding(level="error", code="refused", message=error.message, field=error.field)
        return scan.report.model_copy(update={"findings": [*findings, refusal]}), None
    estimate = plan.estimate
    if reference is not None and plan.scores_each_sweep:
        estimate = estimate.model_copy(update={"memory_bytes": estimate.memory_bytes + estimate.result_bytes})
    return scan.report.model_copy(update={"findings": findings, "estimate": estimate}), plan

"""Files to volume: the one path that the library, the command line and the worker share."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from trex_core.backends.devices import host_array, like_input, open_backend, resolve_device
from trex_core.backends.gpu.runtime import is_device_array
from trex_core.backends.memory import free_host_bytes
from trex_core.errors import InputError
from trex_core.io.writers import open_output
from trex_core.pipeline.driver import Driver
from trex_core.pipeline.estimate import RUNTIME_BYTES, check_fit, estimate
from trex_core.pipeline.loading import Loader, user_volume
from trex_core.pipeline.output import ArrayOutput, Output
from trex_core.pipeline.plan import make_plan
from trex_core.pipeline.scoring import check_reference, decibels
from trex_core.scans import examine, open_scan
from trex_core.scans.scan import Scan
from trex_core.spec import Spec
from trex_core.spec.checkpoints import Checkpoints
from trex_core.spec.report import Finding, Report
from trex_core.spec.result import Progress, Result


def inspect(source: Any, spec: Spec | Mapping[str, Any] | None = None, *, weights: Any = None) -> Report:
    """What `reconstruct` would read, guess and cost. Faults of the scan are findings, not exceptions."""
    report, scan = examine(host_array(source), Spec.parse(spec), weights=host_array(weights))
    return report if scan is None else assess(scan, memory_bytes=free_host_bytes() + RUNTIME_BYTES)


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
) -> Result:
    """Reconstruct an array of projections, a file, a folder or a list of files.

    `weights` are the transmitted counts of an array's rays. `reference` only ever gives the SNR, and
    `initial` is where an iterative method starts; both are volumes in 1/mm, or files. After each sweep
    `on_progress` is told and `stop` is asked. With `out`, the volume goes to that file slab by slab, in the
    format of its suffix, and `Result.volume` is mapped from disk.
    """
    device = resolve_device(device)
    result = solve(
        open_scan(host_array(source), Spec.parse(spec), weights=host_array(weights)),
        reference=reference,
        initial=initial,
        device=device,
        on_progress=on_progress,
        stop=stop,
        out=out,
    )
    if not is_device_array(source):
        return result
    return replace(result, volume=like_input(result.volume, source))


def assess(scan: Scan, *, reference: Any = None, memory_bytes: int | None = None) -> Report:
    """The scan's report with the estimate and the method's own findings, such as exceeding `memory_bytes`."""
    findings, cost = list(scan.report.findings), None
    try:
        plan = make_plan(scan)
        findings += plan.findings
        cost = estimate(plan, scan.geometry, reference is not None)
        _checked_reference(reference, scan)
        if memory_bytes is not None:
            arrays = cost.memory_bytes - RUNTIME_BYTES
            check_fit(plan, scan.geometry, arrays, max(memory_bytes - RUNTIME_BYTES, 0), "the machine")
    except InputError as error:
        findings.append(Finding(level="error", code="refused", message=error.message, field=error.field))
    return scan.report.model_copy(update={"findings": findings, "estimate": cost})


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
) -> Result:
    """`reconstruct` for a scan that is already open. A resumed run must be given the same `out`."""
    path = None if out is None else Path(out)
    geometry, plan = scan.geometry, make_plan(scan)
    reference, initial = (
        _checked_reference(reference, scan),
        user_volume(initial, scan, "starting volume"),
    )
    if initial is not None and plan.spec.method.name == "fbp":
        raise InputError("fbp uses no starting volume; leave it out, or choose another method", "method.name")
    cost = estimate(plan, geometry, reference is not None)
    with open_backend(device) as backend:
        check_fit(plan, geometry, cost.memory_bytes - RUNTIME_BYTES, backend.free_bytes(), backend.name)
        if path is None and cost.result_bytes > free_host_bytes():
            raise InputError("the volume is larger than the free memory; give `out` to write it to disk")
        output: Output = (
            open_output(path, geometry.shape, plan.spec, format=format, resumable=checkpoints is not None)
            if path
            else ArrayOutput(geometry.shape)
        )
        driver = Driver(
            plan=plan,
            backend=backend,
            loader=Loader(scan, backend),
            output=output,
            reference=reference,
            initial=initial,
            on_progress=on_progress,
            stop=stop,
            checkpoints=checkpoints,
        )
        try:
            record = driver.run()
            spec = Spec.parse(plan.spec.to_dict() | {"method": record.method})
            volume = output.finish(spec)
        finally:
            if checkpoints is None:
                output.discard()
        return Result(
            volume=volume,
            spec=spec,
            device=backend.name,
            seconds=record.seconds,
            snr_db=decibels(record.signal, record.error),
            stopped=driver.stopped,
            values=scan.report.values,
            findings=[*scan.report.findings, *plan.findings, *backend.findings],
            history=record.history,
        )


def _checked_reference(reference: Any, scan: Scan) -> Any:
    volume = user_volume(reference, scan, "reference")
    if volume is not None:
        check_reference(volume)
    return volume

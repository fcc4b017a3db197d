"""What the API may ask of a reader process."""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from trex_core.errors import InputError
from trex_core.io.durable import replacing
from trex_core.io.writers import measure_volume
from trex_core.pipeline.analyses.asking import AnyQuestion, plan_answer
from trex_core.pipeline.center_sweep import CenterSweep
from trex_core.pipeline.loading import user_reference
from trex_core.pipeline.plan import Plan
from trex_core.pipeline.planning import Budget
from trex_core.pipeline.running import assess_within
from trex_core.scans import Scan, examine, open_scan, raw_image
from trex_core.spec import Spec
from trex_core.spec.report import Finding, Report
from trex_store.messages import Capacity, ScanFiles
from trex_store.volumes import thin, write_overview, write_transposed
from trex_worker import sources
from trex_worker.arrivals import accept_import, accept_upload, decode_spec, make_sample

__all__ = [
    "accept_import",
    "accept_upload",
    "decode_spec",
    "make_sample",
    "write_overview",
    "write_transposed",
]

# Someone sliding through trial centres asks for the same scan again and again.
_last_trials: list[tuple[Any, CenterSweep]] = []


def forget() -> None:
    """Close the files, which may have been deleted since."""
    _last_trials.clear()


def inspect(files: ScanFiles, spec: Spec, capacity: Capacity) -> Report:
    report, scan = sources.read_with(examine, files, spec)
    return report if scan is None else _assess(scan, files, capacity)[0]


def plan(
    files: ScanFiles, spec: Spec, capacity: Capacity, question: AnyQuestion | None
) -> tuple[Report, Plan | None]:
    """As `inspect`, but raises the error that the command line would give."""
    scan = sources.read_with(open_scan, files, spec)
    if question:
        trial = plan_answer(
            scan, question, Budget(capacity.most_memory_bytes or math.inf, "the largest worker")
        )
        return scan.report.model_copy(update={"estimate": trial.estimate}), trial
    report, made = _assess(scan, files, capacity)
    for error in report.errors:
        raise InputError(error.message, error.field)
    return report, made


def _assess(scan: Scan, files: ScanFiles, capacity: Capacity) -> tuple[Report, Plan | None]:
    budget = Budget(
        memory_bytes=capacity.most_memory_bytes or math.inf,
        holder="the largest worker",
        is_host=not capacity.has_gpus,
        disk_bytes=capacity.disk_bytes / 4,
        most_work=capacity.cut_above,
        wants_preview=True,
    )
    report, made = assess_within(scan, budget)
    is_free_to_cut = scan.report.spec and scan.report.spec.cuts is None
    least = capacity.least_memory_bytes or math.inf
    if made and not made.is_whole and made.estimate.memory_bytes > least and is_free_to_cut:
        # Slabs that fit every worker, if there are such.
        smaller = assess_within(scan, replace(budget, memory_bytes=least))
        report, made = smaller if smaller[1] else (report, made)
    try:
        if made:
            user_reference(sources.read_reference(files), scan)
    except InputError as error:
        message = f"{error.message}. Or set use_reference to false, and do without the SNR"
        blame = Finding(level="error", code="reference", message=message, field=error.field)
        return report.model_copy(update={"findings": [*report.findings, blame], "estimate": None}), None
    return report, made


def image(
    files: ScanFiles, spec: Spec, kind: str, index: int | None, center_px: float | None, max_size: int
) -> tuple[np.ndarray, int]:
    if kind == "center":
        return thin(_trial(files, spec, index, center_px), max_size)
    if kind == "sinogram":
        return thin(sources.read_with(raw_image, files, spec, row=index), max_size)
    return thin(sources.read_with(raw_image, files, spec, view=index or 0), max_size)


def _trial(files: ScanFiles, spec: Spec, row: int | None, center_px: float | None) -> np.ndarray:
    key = files, spec, row, files.fingerprint or sources.fingerprint(files)
    if not _last_trials or _last_trials[0][0] != key:
        forget()
        _last_trials.append((key, sources.read_with(CenterSweep, files, spec, row=row)))
    trials = _last_trials[0][1]
    return next(trials.slices([trials.center_px if center_px is None else center_px], device="cpu"))


def check_reference(files: ScanFiles) -> None:
    sources.read_reference(files)


def shape_of(files: ScanFiles, spec: Spec) -> list[int] | None:
    return sources.read_with(examine, files, spec)[0].shape


def reference_slice(files: ScanFiles, axis: int, index: int | None, max_size: int) -> tuple[np.ndarray, int]:
    reference = sources.read_reference(files)
    if reference is None:
        raise InputError("the scan has no reference", "kind")
    planes = np.moveaxis(reference if reference.ndim == 3 else reference[None], axis, 0)
    if index is not None and index >= len(planes):
        raise InputError(f"must be from 0 to {len(planes) - 1}", "index")
    return thin(planes[len(planes) // 2 if index is None else index], max_size)


def measure(source: Path, target: Path) -> None:
    with replacing(target) as file:
        file.write(json.dumps(measure_volume(source)._asdict()).encode())

"""What the API may ask of a reader process."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from trex_core.errors import InputError
from trex_core.io.writers import write_volume
from trex_core.pipeline.center_sweep import CenterSweep
from trex_core.pipeline.running import assess
from trex_core.scans import Scan, examine, open_scan, raw_image
from trex_core.spec import Spec
from trex_core.spec.report import Finding, Report
from trex_store.messages import ScanFiles
from trex_store.volumes import thin, write_transposed
from trex_worker import sources
from trex_worker.arrivals import accept_import, accept_upload, decode_spec, make_sample

__all__ = ["accept_import", "accept_upload", "decode_spec", "make_sample", "write_transposed"]

# Someone sliding through trial centres asks for the same scan again and again.
_last_trials: list[tuple[Any, CenterSweep]] = []


def forget() -> None:
    """Close the files, which may have been deleted since."""
    _last_trials.clear()


def inspect(files: ScanFiles, spec: Spec, memory_bytes: int | None) -> Report:
    report, scan = sources.read_with(examine, files, spec)
    return report if scan is None else _assess(scan, files, memory_bytes)


def plan(files: ScanFiles, spec: Spec, memory_bytes: int | None) -> Report:
    """As `inspect`, but raises the error that the command line would give."""
    report = _assess(sources.read_with(open_scan, files, spec), files, memory_bytes)
    for error in report.errors:
        raise InputError(error.message, error.field)
    return report


def _assess(scan: Scan, files: ScanFiles, memory_bytes: int | None) -> Report:
    report = assess(scan, reference=sources.read_reference(files), memory_bytes=memory_bytes)
    if report.errors and files.reference:
        without = assess(scan, memory_bytes=memory_bytes)
        if not without.errors:
            message = f"{report.errors[0].message}. Or set use_reference to false, and do without the SNR"
            blame = Finding(level="error", code="reference", message=message, field=report.errors[0].field)
            return without.model_copy(update={"findings": [*without.findings, blame], "estimate": None})
    return report


def image(
    files: ScanFiles, spec: Spec, kind: str, index: int | None, center_px: float | None, max_size: int
) -> tuple[np.ndarray, int]:
    if kind == "center":
        return thin(_trial(files, spec, index, center_px), max_size)
    if kind == "sinogram":
        return thin(sources.read_with(raw_image, files, spec, row=index), max_size)
    return thin(sources.read_with(raw_image, files, spec, view=index or 0), max_size)


def _trial(files: ScanFiles, spec: Spec, row: int | None, center_px: float | None) -> np.ndarray:
    if not _last_trials or _last_trials[0][0] != (files, spec, row):
        forget()
        _last_trials.append(((files, spec, row), sources.read_with(CenterSweep, files, spec, row=row)))
    trials = _last_trials[0][1]
    return next(trials.slices([trials.center_px if center_px is None else center_px], device="cpu"))


def convert(source: Path, target: Path, spec: dict[str, Any], format_name: str) -> None:
    # Written in scratch space, which is removed even if this process is killed.
    draft = Path(tempfile.gettempdir(), target.name)
    write_volume(np.load(source, mmap_mode="r"), draft, Spec.parse(spec), format_name)
    draft.replace(target)

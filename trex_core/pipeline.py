"""Files to volume: the one path that the library, the command line and the worker share."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from trex_core.checkpoints import Checkpoints
from trex_core.report import Report
from trex_core.result import Progress, Result
from trex_core.scans.scan import Scan
from trex_core.spec import Spec


def inspect(source: Any, spec: Spec | Mapping[str, Any] | None = None, *, weights: Any = None) -> Report:
    """What `reconstruct` would read, guess and cost. Faults of the scan are findings, not exceptions."""
    raise NotImplementedError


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
    """Reconstruct an array of projections, a file, a folder or a list of files."""
    raise NotImplementedError


def assess(scan: Scan, *, reference: Any = None, memory_bytes: int | None = None) -> Report:
    """The scan's report with the estimate and the method's own findings, such as exceeding `memory_bytes`."""
    raise NotImplementedError


def solve(
    scan: Scan,
    *,
    reference: Any = None,
    initial: Any = None,
    device: str = "auto",
    on_progress: Callable[[Progress], object] | None = None,
    stop: Callable[[], bool] | None = None,
    out: str | Path | None = None,
    checkpoints: Checkpoints | None = None,
) -> Result:
    """`reconstruct` for a scan that is already open. A resumed run must be given the same `out`."""
    raise NotImplementedError

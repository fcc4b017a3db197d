"""The child's side of a cut job: one task at a time, and at last the joining of the slabs."""

import secrets
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from trex_core.errors import TRexError
from trex_core.io.durable import flush
from trex_core.io.writers import open_output
from trex_core.methods import method_class
from trex_core.pipeline.job import Job
from trex_core.pipeline.plan import Plan
from trex_core.pipeline.slabs import solve_slab
from trex_core.pipeline.workspace import Record, Workspace
from trex_core.scans import Scan, open_scan
from trex_core.spec.result import Progress
from trex_store.files import VOLUME
from trex_store.messages import TaskAssignment
from trex_worker import sources
from trex_worker.summary import finite, summarise


class SlabWork:
    """Keeps the scan open, since the next task is usually of the same job."""

    def __init__(self) -> None:
        self._open: tuple[Path, Scan, Any] | None = None

    def close(self) -> None:
        self._open = None

    def run(self, assignment: TaskAssignment, device: str, tell: Callable[[Any], None]) -> dict[str, Any]:
        folder = assignment.folder
        (folder / "tmp").mkdir(parents=True, exist_ok=True)
        tempfile.tempdir = str(folder / "tmp")
        plan = Plan.model_validate(assignment.plan | {"folder": folder})
        if assignment.number == len(plan.tasks):
            self.close()
            return _join(plan, folder, assignment.result_folder, assignment.stops)
        if not self._open or self._open[0] != folder:
            self.close()
            scan = sources.read_with(open_scan, assignment.files, plan.spec)
            self._open = folder, scan, sources.read_reference(assignment.files)
            flush(folder.parent, folder.parent.parent)
        else:
            sources.check_unchanged(assignment.files)
        has_sweeps = not method_class(plan.spec.method.name).is_single_pass

        def watch(progress: Progress, _: Record) -> bool:
            figures = {name: finite(value) for name, value in progress.figures().items()}
            tell(("progress", figures | {"sweep": progress.sweep * has_sweeps}))
            return True

        _, scan, reference = self._open
        record = solve_slab(
            plan, assignment.number, device=device, scan=scan, reference=reference, watcher=watch
        )
        return {"sweeps": record.sweeps * has_sweeps, "signal": record.signal, "error": record.error}


def _join(plan: Plan, folder: Path, result_folder: Path, stops: bool) -> dict[str, Any]:
    """The slabs stay until the job has succeeded, so this too may die and run again."""
    for stale in folder.glob("*joined-*"):
        stale.unlink(missing_ok=True)
    draft = folder / f"joined-{secrets.token_hex(4)}.npy"
    output = open_output(draft, plan.shape, plan.spec, is_plain=True)
    try:
        job = Job(plan=plan, workspace=Workspace(folder), output=output, keeps_slabs=True)
        missing = job.take_stock()
        if missing and stops:
            job.stopped = True
            job.fill_gaps()
        elif missing:
            raise TRexError(f"{len(missing)} of its slabs are gone from the server's disk; run it again")
        summary = summarise(job.result(), draft)
    finally:
        output.discard()
    result_folder.mkdir(exist_ok=True)
    draft.replace(result_folder / VOLUME)
    flush(result_folder / VOLUME, result_folder, result_folder.parent)
    return summary

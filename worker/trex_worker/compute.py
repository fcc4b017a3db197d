"""The child process that reconstructs. It knows no database; its worker kills it to cancel."""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from trex_core.backends.devices import open_backend
from trex_core.errors import TRexError
from trex_core.io.durable import flush, remove, replacing
from trex_core.pipeline.analyses.asking import answer
from trex_core.pipeline.running import solve
from trex_core.scans import open_scan
from trex_core.spec import Spec
from trex_core.spec.analyses import Question
from trex_core.spec.result import Progress
from trex_store import logs
from trex_store.children import connect_to_parent
from trex_store.files import PREVIEW, VOLUME
from trex_store.messages import STOP, Assignment, TaskAssignment
from trex_worker import attempts, failures, sources
from trex_worker.slab_work import SlabWork
from trex_worker.summary import finite, summarise, summarise_analysis

_PREVIEW_SECONDS = 0.25
_IDLE_SECONDS = 60  # then the last scan is closed, since its files may have been deleted


class _Reporter:
    def __init__(self, report: Callable[[dict[str, Any]], None], folder: Path) -> None:
        self._report = report
        self._folder = folder
        self._next_preview = 0.0
        self._first: tuple[float, float] | None = None

    def __call__(self, progress: Progress) -> None:
        now = time.monotonic()
        if now >= self._next_preview:
            # No reason to give up hours of work: the disk may have room again by the end.
            with suppress(OSError), replacing(self._folder / PREVIEW, durable=False) as file:
                np.save(file, progress.preview())
            self._next_preview = now + max(_PREVIEW_SECONDS, 20 * (time.monotonic() - now))
        # The pace counts from the first report, which leaves out reading and compiling.
        since, start = self._first = self._first or (now, progress.fraction)
        done = progress.fraction - start
        left = (now - since) * (1 - progress.fraction) / done if done > 0 else None
        figures = {name: finite(value) for name, value in progress.figures().items()}
        self._report({**figures, "seconds_left": left})


def reconstruct(assignment: Assignment, device: str, parent: Connection) -> dict[str, Any]:
    folder = assignment.folder
    attempts.take_over(folder)
    (folder / attempts.SCRATCH).mkdir(exist_ok=True)
    tempfile.tempdir = str(folder / attempts.SCRATCH)
    checkpoints = attempts.FolderCheckpoints(folder, device, assignment.checkpoint_seconds, parent.send)
    scan = sources.read_with(open_scan, assignment.files, Spec.parse(assignment.spec))
    reporter = _Reporter(checkpoints.report, folder)
    if assignment.question:
        question: Any = TypeAdapter(Question).validate_python(assignment.question)
        analysis = answer(scan, question, device, assignment.memory_bytes, reporter)
        with replacing(folder / VOLUME) as file:
            np.save(file, analysis.images)
        summary = summarise_analysis(analysis, scan.report, device, folder / VOLUME)
    else:
        result = solve(
            scan,
            reference=sources.read_reference(assignment.files),
            device=device,
            on_progress=reporter,
            out=folder / VOLUME,
            is_plain=True,
            stop=parent.poll,
            checkpoints=checkpoints,
            memory=assignment.memory_bytes,
        )
        summary = summarise(result, folder / VOLUME)
    for path in list(folder.iterdir()):
        if path.name != VOLUME:
            remove(path)
    flush(folder / VOLUME, folder, folder.parent, folder.parent.parent)
    return summary


def main(device: str) -> None:
    parent = connect_to_parent()
    logs.configure("compute", os.environ.get("TREX_LOG_FORMAT", "auto"))
    # When memory runs out, Linux should take this process and leave the API and the worker.
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
    # Load the back end while there is no job yet. If that fails, the job will say why.
    with suppress(Exception), open_backend(device):
        pass
    slabs = SlabWork()
    with suppress(EOFError, BrokenPipeError, ConnectionResetError):
        while True:
            if not parent.poll(_IDLE_SECONDS):
                slabs.close()
            assignment = parent.recv()
            if assignment == STOP:  # The last job has heeded it.
                continue
            parent.send(("begun", None))
            try:
                if isinstance(assignment, TaskAssignment):
                    parent.send(("result", slabs.run(assignment, device, parent.send)))
                else:
                    slabs.close()
                    parent.send(("result", reconstruct(assignment, device, parent)))
            except Exception as error:
                if isinstance(error, FileNotFoundError) and not assignment.folder.exists():
                    # As a rule the job has been cancelled or taken over, and nobody will read this.
                    error = TRexError("its folder was removed from the server while it ran; run it again")
                parent.send(("error", failures.explain(error)))


if __name__ == "__main__":
    main(sys.argv[1])

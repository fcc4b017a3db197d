"""An attempt's folder: its checkpoint, and what it inherits from the attempt before."""

import json
import logging
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from trex_core.io.durable import remove, replacing
from trex_core.pipeline.checkpoint_file import CHECKPOINT, CheckpointFile
from trex_store.files import VOLUME

log = logging.getLogger("trex.worker")

SCRATCH = "scratch"
_REPORTS = "_reports"


def take_over(folder: Path) -> None:
    """Make `folder`, with the work of the latest earlier attempt in it, beyond that attempt's reach.

    That attempt may be frozen rather than dead. Renaming its folder defeats the paths that it knows,
    and replacing each file with a copy defeats the files that it has open.
    """
    folder.parent.mkdir(exist_ok=True)
    numbers = [int(path.name) for path in folder.parent.iterdir() if path.name.isdecimal()]
    earlier = [number for number in numbers if number < int(folder.name)]
    if not earlier:
        folder.mkdir(exist_ok=True)
        return
    (folder.parent / str(max(earlier))).rename(folder)
    if (folder / VOLUME).exists():
        # It died between finishing and saying so. Its checkpoint describes a partial volume that is gone.
        (folder / CHECKPOINT).unlink(missing_ok=True)
        (folder / VOLUME).unlink()
    for path in list(folder.iterdir()):
        if path.name == SCRATCH or path.suffix == ".tmp":
            remove(path)
        elif path.is_file() and path.name != CHECKPOINT:
            with path.open("rb") as original, replacing(path) as copy:
                shutil.copyfileobj(original, copy, 2**20)


class FolderCheckpoints(CheckpointFile):
    def __init__(self, folder: Path, device: str, interval: float, tell: Callable[[Any], None]) -> None:
        super().__init__(folder, device, interval)
        self._job, self._tell = folder.parent.name, tell
        self._reports: list[dict[str, Any]] = []

    def report(self, figures: dict[str, Any]) -> None:
        """Tell the worker of progress. It is saved too, as the worker may die before recording it."""
        self._reports.append(figures)
        self._tell(("progress", figures))

    def load(self) -> Mapping[str, np.ndarray] | None:
        state = dict(super().load() or {})
        if not state:
            return None
        reports = state.pop(_REPORTS)
        if not self._reports:
            log.info("resuming from a checkpoint", extra={"job": self._job})
            for figures in json.loads(reports.tobytes()):
                self.report(figures)
        return state

    def save(self, state: Mapping[str, np.ndarray]) -> None:
        super().save({**state, _REPORTS: np.frombuffer(json.dumps(self._reports).encode(), np.uint8)})

    def _saved(self) -> None:
        self._tell(("checkpoint", None))

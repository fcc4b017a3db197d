"""An attempt's folder: its checkpoint, and what it inherits from the attempt before."""

import json
import logging
import shutil
import time
import zipfile
from collections.abc import Callable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from trex_store.files import VOLUME, is_disk_full, remove, replacing

log = logging.getLogger("trex.worker")

CHECKPOINT = "checkpoint.npz"
SCRATCH = "scratch"
_ORIGIN, _REPORTS = "_origin", "_reports"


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


class FolderCheckpoints:
    """Saves every `interval` seconds, or less often where saving would take over a tenth of the time."""

    def __init__(self, folder: Path, device: str, interval: float, tell: Callable[[Any], None]) -> None:
        self._path = folder / CHECKPOINT
        # Another release or kind of device rounds differently, and would end on a volume of neither.
        self._origin = f"{version('trex-ct')} {device.partition(':')[0]}"
        self._interval = interval
        self._tell = tell
        self._reports: list[dict[str, Any]] = []
        self._next = time.monotonic() + interval

    def report(self, figures: dict[str, Any]) -> None:
        """Tell the worker of progress. It is saved too, as the worker may die before recording it."""
        self._reports.append(figures)
        self._tell(("progress", figures))

    def load(self) -> Mapping[str, np.ndarray] | None:
        try:
            with self._path.open("rb") as file, np.load(file) as saved:
                state = dict(saved)
        except FileNotFoundError:
            return None
        except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
            log.warning("the checkpoint is damaged, so the job starts again: %s", error)
            state = {}
        if str(state.pop(_ORIGIN, "")) == self._origin:
            log.info("resuming from a checkpoint", extra={"job": self._path.parent.parent.name})
            for figures in json.loads(state.pop(_REPORTS).tobytes()):
                self.report(figures)
            return state
        self._path.unlink()
        return None

    def due(self) -> bool:
        return time.monotonic() >= self._next

    def save(self, state: Mapping[str, np.ndarray]) -> None:
        started = time.monotonic()
        reports = np.frombuffer(json.dumps(self._reports).encode(), np.uint8)
        ours = {_ORIGIN: np.array(self._origin), _REPORTS: reports}
        try:
            with replacing(self._path) as file:
                np.savez(file, allow_pickle=False, **state, **ours)
        except OSError as error:
            if not is_disk_full(error):
                raise
            log.warning("the disk has no room for a checkpoint; the job goes on without it")
        else:
            self._tell(("checkpoint", None))
        now = time.monotonic()
        self._next = now + max(self._interval, 10 * (now - started))

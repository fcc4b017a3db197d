"""Checkpoints in one file."""

import logging
import time
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from trex_core.io.durable import is_disk_full, replacing
from trex_core.io.readers.numpy_files import map_member
from trex_core.spec import VERSION

log = logging.getLogger("trex.checkpoints")

CHECKPOINT = "checkpoint.npz"
_ORIGIN = "_origin"
_MAPPED_BYTES = 2**16  # larger arrays are mapped, so that resuming takes no more memory than running


class CheckpointFile:
    """Saves every `interval` seconds, or less often where saving would take over a tenth of the time."""

    def __init__(self, folder: Path, device: str, interval: float) -> None:
        self._path = folder / CHECKPOINT
        # Another release or kind of device rounds differently, and would end on a volume of neither.
        self._origin = f"{VERSION} {device.partition(':')[0]}"
        self._interval = interval
        self._next = time.monotonic() + interval

    def load(self) -> Mapping[str, np.ndarray] | None:
        try:
            state = self._read()
        except FileNotFoundError:
            return None
        except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
            log.warning("the checkpoint is damaged, so the job starts again: %s", error)
            state = {}
        if str(state.pop(_ORIGIN, "")) == self._origin:
            return state
        self._path.unlink()
        return None

    def due(self) -> bool:
        return time.monotonic() >= self._next

    def save(self, state: Mapping[str, np.ndarray]) -> None:
        started = time.monotonic()
        try:
            with replacing(self._path) as file:
                np.savez(file, allow_pickle=False, **state, **{_ORIGIN: np.array(self._origin)})
        except OSError as error:
            if not is_disk_full(error):
                raise
            log.warning("the disk has no room for a checkpoint; the job goes on without it")
        else:
            self._saved()
        now = time.monotonic()
        self._next = now + max(self._interval, 10 * (now - started))

    def _saved(self) -> None:
        pass

    def _read(self) -> dict[str, np.ndarray]:
        state = {}
        with zipfile.ZipFile(self._path) as archive:
            if damaged := archive.testzip():
                raise ValueError(f"{damaged} fails its checksum")
            for member in archive.infolist():
                with archive.open(member) as stream:
                    is_large = member.file_size > _MAPPED_BYTES
                    array = map_member(self._path, member) if is_large else np.lib.format.read_array(stream)
                state[member.filename.removesuffix(".npy")] = array
        return state

"""Where the finished slices go: an array, or a .npy file that appears only once it is whole."""

import math
import os
import shutil
from pathlib import Path

import numpy as np

from trex_core.errors import InputError

WRITTEN_SLICES = 16
"""Slices that are turned to the public layout and written at once."""


class ArrayOutput:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self._volume = np.zeros(shape, np.float32)

    def holds_earlier_work(self) -> bool:
        return False

    def write(self, start: int, part: np.ndarray) -> None:
        self._volume[start : start + len(part)] = part

    def sync(self) -> None:
        pass

    def finish(self) -> np.ndarray:
        return self._volume

    def discard(self) -> None:
        pass


class FileOutput:
    """Written with `write`, not through a mapping, so that a full disk is an error instead of a crash."""

    def __init__(self, shape: tuple[int, ...], path: Path, resumable: bool) -> None:
        self._path, self._shape = path, shape
        self._partial = path.with_name(f".{path.name}.{'resumable' if resumable else os.getpid()}.partial")
        size = 4 * math.prod(shape)
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: its folder does not exist")
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        self._resumed = resumable and self._partial.exists()
        if not self._resumed and size > shutil.disk_usage(path.parent).free:
            raise InputError(f"the disk has no room for the volume's {size / 1e9:.3g} GB; free some space")
        with self._partial.open("r+b" if self._resumed else "wb") as file:
            np.lib.format.write_array_header_1_0(
                file, {"descr": "<f4", "fortran_order": False, "shape": shape}
            )
            self._header_bytes = file.tell()
            file.truncate(self._header_bytes + size)

    def holds_earlier_work(self) -> bool:
        return self._resumed

    def write(self, start: int, part: np.ndarray) -> None:
        with self._partial.open("r+b") as file:
            file.seek(self._header_bytes + 4 * start * math.prod(self._shape[1:]))
            file.write(np.ascontiguousarray(part, "<f4").data)

    def sync(self) -> None:
        with self._partial.open("r+b") as file:
            os.fsync(file.fileno())

    def finish(self) -> np.ndarray:
        self.sync()
        self._partial.replace(self._path)
        return np.load(self._path, mmap_mode="r")

    def discard(self) -> None:
        self._partial.unlink(missing_ok=True)


Output = ArrayOutput | FileOutput

"""Plain float32 voxels on disk, read and written without a mapping.

A full disk kills a process that writes through a mapping, and mapped pages count as its memory.
"""

import errno
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np


@dataclass(frozen=True)
class RawVoxels:
    shape: tuple[int, int, int]
    paths: Sequence[Path]
    """Each holds `slices_per_file` slices, from byte `offset` on."""
    slices_per_file: int
    offset: int = 0

    def __getitem__(self, box: tuple[slice, ...]) -> np.ndarray:
        slices, rows, columns = (range(length)[part] for length, part in zip(self.shape, box, strict=True))
        block = np.empty((len(slices), len(rows), len(columns)), "<f4")
        for path, held in self._files(slices if block.size else range(0)):
            with path.open("rb") as file:
                for z in held:
                    image: Any = block[z - slices.start]
                    runs = [image] if len(columns) == self.shape[2] else image
                    for row, run in zip(rows, runs, strict=False):
                        file.seek(self._place(z, row, columns.start))
                        if file.readinto(run) != run.nbytes:
                            raise OSError(errno.EIO, "the volume's file is cut short", str(path))
        return block

    def write(self, start: int, slab: np.ndarray, first_row: int = 0) -> None:
        for path, held in self._files(range(start, start + len(slab))):
            with path.open("r+b") as file:
                for z in held:
                    file.seek(self._place(z, first_row))
                    file.write(np.ascontiguousarray(slab[z - start], "<f4").data)

    def sync(self) -> None:
        for path in self.paths:
            with path.open("r+b") as file:
                os.fsync(file.fileno())

    def _files(self, slices: range) -> Iterator[tuple[Path, range]]:
        while slices:
            number, skipped = divmod(slices.start, self.slices_per_file)
            yield self.paths[number], slices[: self.slices_per_file - skipped]
            slices = slices[self.slices_per_file - skipped :]

    def _place(self, z: int, row: int = 0, column: int = 0) -> int:
        return self.offset + 4 * ((z % self.slices_per_file * self.shape[1] + row) * self.shape[2] + column)

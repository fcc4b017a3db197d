"""What finished tasks leave: `N.npy`, and then `N.json`, which says that task N is done.

A task gives the same bits wherever it runs, and each file appears whole, so it may safely run twice.
"""

import json
import math
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from trex_core.geometry.boxes import Box, box_index, box_shape, overlap
from trex_core.io.durable import replacing
from trex_core.pipeline.plan import Task


@dataclass
class Record:
    """What a task found, beside its voxels."""

    methods: list[dict[str, Any]] = field(default_factory=list)
    """The resolved options for each level, if it set them."""
    brightest: float | None = None
    """The scale of the Poisson weights."""
    device: str = ""
    sweeps: int = 0
    first_residual: float | None = None
    seconds: float = 0
    signal: float = 0
    error: float = 0
    history: list[dict[str, Any]] = field(default_factory=list)
    findings: list[dict[str, Any]] = field(default_factory=list)
    is_delivered: bool = False
    """Whether its voxels are in the output, and no longer here."""

    def to_json(self) -> bytes:
        return json.dumps(vars(self)).encode()


class Workspace:
    def __init__(self, folder: Path | None) -> None:
        """With no folder it holds records alone, for one process."""
        self.folder = folder
        self._records: dict[int, Record] = {}

    def record(self, number: int) -> Record | None:
        if number not in self._records and self.folder:
            try:
                self._records[number] = Record(**json.loads(self._path(number, "json").read_bytes()))
            except FileNotFoundError:
                return None
        return self._records.get(number)

    def finish(self, number: int, record: Record) -> None:
        if self.folder:
            with replacing(self._path(number, "json")) as file:
                file.write(record.to_json())
            if record.is_delivered:
                self._path(number, "npy").unlink(missing_ok=True)
        self._records[number] = record

    def forget(self, number: int) -> None:
        self._records.pop(number, None)
        if self.folder:
            self._path(number, "json").unlink(missing_ok=True)

    def has_array(self, number: int) -> bool:
        return self.folder is not None and self._path(number, "npy").exists()

    @contextmanager
    def storing(self, number: int, shape: tuple[int, ...]) -> Iterator[Callable[[np.ndarray], object]]:
        """Gives a function that takes the array's parts in order."""
        with replacing(self._path(number, "npy")) as file:
            np.lib.format.write_array_header_1_0(
                file, {"descr": "<f4", "fortran_order": False, "shape": shape}
            )
            yield lambda part: file.write(np.ascontiguousarray(part, "<f4").data)

    def array(self, number: int) -> np.ndarray:
        """Mapped: a slab in 1/mm as [z, y, x], or prepared rays as [view, row, column]."""
        return np.load(self._path(number, "npy"), mmap_mode="r")

    def read(self, slabs: dict[int, Task], box: Box, out: np.ndarray) -> None:
        """Copy what the slabs of a pass hold of `box` into `out` [z, y, x]."""
        for number, slab in slabs.items():
            if shared := overlap(slab.own, box):
                stored, place = self.array(number)[box_index(shared, slab.own)], out[box_index(shared, box)]
                for y in range(box_shape(shared)[1]):  # so that a transposed `out` stays in the cache
                    place[:, y] = stored[:, y]

    def mapped_rays(self, shape: tuple[int, ...]) -> np.ndarray:
        """In a file with no name, which goes when the array does."""
        with tempfile.TemporaryFile(dir=self.folder) as file:
            # Written out, since a full disk under a map kills the process instead of raising.
            zeros = bytes(4 * math.prod(shape[1:]))
            for _ in range(shape[0]):
                file.write(zeros)
            file.flush()
            return np.asarray(np.memmap(file, np.float32, "r+", shape=shape))

    def _path(self, number: int, suffix: str) -> Path:
        assert self.folder
        return self.folder / f"{number}.{suffix}"

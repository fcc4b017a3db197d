"""Formats of several files: in a folder, side by side, or in a zip that is made as it is sent."""

import io
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from trex_core.io.writers.packing import append
from trex_core.io.writers.volume import Volume, as_3d

Member = tuple[str, Iterable[bytes]]
"""A file's name, and its content in pieces."""
SLICE_PREFIX = "slice_"


def numbered_slices(volume: Volume, suffix: str) -> Iterator[tuple[str, np.ndarray]]:
    digits = max(len(str(as_3d(volume.shape)[0] - 1)), 4)
    slices = (image for slab in volume.slabs() for image in slab)
    return ((f"{SLICE_PREFIX}{z:0{digits}}{suffix}", image) for z, image in enumerate(slices))


def write_members(members: Iterable[Member], folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, pieces in members:
        append(folder / name, pieces, {})


def stream_zip(members: Iterable[Member]) -> Iterator[bytes]:
    """Without compression, and with the same bytes every time."""
    sink: Any = _Sink()
    with zipfile.ZipFile(sink, "w") as archive:
        for name, pieces in members:
            with archive.open(zipfile.ZipInfo(name), "w", force_zip64=True) as file:
                for piece in pieces:
                    file.write(piece)
                    yield sink.take()
    yield sink.take()


class _Sink(io.RawIOBase):
    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def write(self, piece: Any) -> int:
        self._pieces.append(bytes(piece))
        return len(piece)

    def take(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)

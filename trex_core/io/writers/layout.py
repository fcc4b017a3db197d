"""Formats whose voxels lie in one run of bytes, so that the place of every slice is known beforehand."""

import io
import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from trex_core.io.writers.volume import Volume, as_3d


@dataclass(frozen=True)
class Layout:
    """The file is `head`, the voxels in C order, and `tail`."""

    head: bytes
    tail: bytes = b""
    voxel_bytes: int = 4
    encode: Callable[[np.ndarray], np.ndarray] = np.asarray

    def size(self, volume: Volume) -> int:
        return len(self.head) + self.voxel_bytes * math.prod(volume.shape) + len(self.tail)

    def read(self, volume: Volume, start: int = 0, stop: int | None = None) -> Iterator[bytes]:
        """Bytes `start` to `stop` of the file. Only the slices that they touch are read."""
        stop = self.size(volume) if stop is None else stop
        return (piece for piece in self._pieces(volume, start, stop) if piece)

    def _pieces(self, volume: Volume, start: int, stop: int) -> Iterator[bytes]:
        def wanted(piece: bytes, place: int) -> bytes:
            return piece[max(start - place, 0) : max(stop - place, 0)]

        yield wanted(self.head, 0)
        slice_bytes = self.voxel_bytes * math.prod(as_3d(volume.shape)[1:])
        first = max(start - len(self.head), 0) // slice_bytes
        place = len(self.head) + first * slice_bytes
        for slab in volume.slabs(first, -((len(self.head) - stop) // slice_bytes)):
            yield wanted(self.encode(slab).tobytes(), place)
            place += len(slab) * slice_bytes
        yield wanted(self.tail, self.size(volume) - len(self.tail))


class SparseFile(io.RawIOBase):
    """Keeps only what is written, so that a library can lay out a file of any size with no voxel in it."""

    def __init__(self) -> None:
        self._writes: list[tuple[int, bytes]] = []
        self._place = self._size = 0

    def around(self, offset: int, length: int) -> tuple[bytes, bytes]:
        """What lies before and after `length` bytes at `offset`."""
        return self._between(0, offset), self._between(offset + length, self._size)

    def _between(self, start: int, stop: int) -> bytes:
        content = bytearray(max(stop - start, 0))
        for place, piece in self._writes:
            low, high = max(place, start), min(place + len(piece), stop)
            if low < high:
                content[low - start : high - start] = piece[low - place : high - place]
        return bytes(content)

    def write(self, piece: Any) -> int:
        piece = bytes(piece)
        self._writes.append((self._place, piece))
        self._place += len(piece)
        self._size = max(self._size, self._place)
        return len(piece)

    def readinto(self, buffer: Any) -> int:
        piece = self._between(self._place, min(self._place + len(buffer), self._size))
        buffer[: len(piece)] = piece
        self._place += len(piece)
        return len(piece)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._place = offset + (0, self._place, self._size)[whence]
        return self._place

    def truncate(self, size: int | None = None) -> int:
        self._size = self._place if size is None else size
        return self._size

    def readable(self) -> bool:
        return True

    writable = seekable = readable

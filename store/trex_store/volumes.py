"""Slices of a stored volume, read without loading it."""

import os
from pathlib import Path

import numpy as np

from trex_core.io.durable import replacing

_REDUCED_SIDE = 192
_BLOCK_BYTES = 128 * 2**20


def open_volume(path: Path) -> np.ndarray:
    """Mapped as [z, y, x]; an image is a volume of one slice."""
    volume = np.load(path, mmap_mode="r")
    return volume if volume.ndim == 3 else volume[None]


def read_slice(path: Path, axis: int, index: int, max_size: int | None = None) -> tuple[np.ndarray, int]:
    """As `thin` gives it. Only the rows that are kept are read."""
    volume = open_volume(path)
    plane = volume[(slice(None),) * axis + (index,)]
    step = _step(plane, max_size)
    if axis == 2 or (axis, step) == (0, 1):
        return thin(plane, max_size)
    # One short read a row: through the map, a cold file would be read ahead nearly whole.
    image = np.empty(plane[::step].shape, volume.dtype)
    with path.open("rb", buffering=0) as file:
        start = file.seek(0, os.SEEK_END) - volume.nbytes + index * volume.strides[axis]
        offsets = [start + row * step * plane.strides[0] for row in range(len(image))]
        for offset in (
            offsets if hasattr(os, "posix_fadvise") else ()
        ):  # so that the disk works on many at once
            os.posix_fadvise(file.fileno(), offset, image[0].nbytes, os.POSIX_FADV_WILLNEED)
        for offset, row in zip(offsets, image, strict=True):
            file.seek(offset)
            file.readinto(row.data)
    return np.ascontiguousarray(image[:, ::step], "<f4"), step


def write_transposed(source: Path, target: Path) -> None:
    """Store the volume again as [x, z, y], since a slice at one x otherwise touches all of the file."""
    volume = open_volume(source)
    depth, height, width = volume.shape
    step = max(1, _BLOCK_BYTES // volume[0].nbytes)
    with replacing(target) as file:
        header = {"descr": volume.dtype.str, "fortran_order": False, "shape": (width, depth, height)}
        np.lib.format.write_array_header_1_0(file, header)
        start = file.tell()
        for top in range(0, depth, step):
            block = np.empty((width, min(step, depth - top), height), volume.dtype)
            for z in range(block.shape[1]):
                block[:, z] = volume[top + z].T
            for x, plane in enumerate(block):
                file.seek(start + (x * depth + top) * height * volume.itemsize)
                file.write(plane.data)


def write_overview(source: Path, target: Path) -> None:
    """The maximum along each axis, and a copy of block means that a browser can hold, in one pass."""
    volume = open_volume(source)
    step = -(-max(volume.shape) // _REDUCED_SIDE)
    starts = [np.arange(0, length, step) for length in volume.shape]
    sizes = [np.diff(first, append=length) for first, length in zip(starts, volume.shape, strict=True)]
    reduced = np.zeros([len(first) for first in starts], np.float32)
    maxima = {
        name: np.full(np.delete(volume.shape, axis), -np.inf, np.float32) for axis, name in enumerate("zyx")
    }
    for z in range(len(volume)):
        image = np.array(volume[z])
        np.maximum(maxima["z"], image, out=maxima["z"])
        maxima["y"][z], maxima["x"][z] = image.max(axis=0), image.max(axis=1)
        reduced[z // step] += np.add.reduceat(np.add.reduceat(image, starts[1], 0), starts[2], 1)
    reduced /= sizes[0][:, None, None] * sizes[1][:, None] * sizes[2]
    with replacing(target) as file:
        np.savez(file, reduced=reduced, step=step, z=maxima["z"], y=maxima["y"], x=maxima["x"])


def thin(image: np.ndarray, max_size: int | None) -> tuple[np.ndarray, int]:
    """Every n-th pixel as little-endian float32, so that no side passes `max_size`; and n."""
    step = _step(image, max_size)
    return np.ascontiguousarray(image[::step, ::step], "<f4"), step


def _step(image: np.ndarray, max_size: int | None) -> int:
    return -(-max(image.shape) // max_size) if max_size else 1

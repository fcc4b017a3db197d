"""Images that are read a range of rows at a time, and stacks of them."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from trex_core.errors import InputError
from trex_core.io.files import File, reading

LARGEST_FRAME = 1 << 28
"""Pixels."""
MOST_FRAMES = 1 << 20

Plane = Callable[[slice], np.ndarray]
"""Reads a range of rows of one image."""
Planes = tuple[list[Plane], tuple[int, int], np.dtype[Any]]
"""The images of a file, and their shape and type."""


class Stack:
    def __init__(self, count: int, plane: Callable[[int], Plane], shape: tuple[int, int], dtype: Any) -> None:
        self.count, self._plane, self._shape, self._dtype = count, plane, shape, dtype

    def __getitem__(self, index: tuple[slice, slice, slice]) -> np.ndarray:
        frames, rows, columns = (
            range(n)[part] for n, part in zip((self.count, *self._shape), index, strict=True)
        )
        out = np.empty((len(frames), len(rows), len(columns)), self._dtype)
        for place, frame in enumerate(frames):
            out[place] = self._plane(frame)(slice(rows.start, rows[-1] + 1))[:: rows.step, index[2]]
        return out


def check_size(file: File, shape: tuple[int, ...], count: int = 1) -> None:
    if min(shape) < 1 or math.prod(shape) > LARGEST_FRAME:
        raise InputError(
            f"{file.name} declares an image of {' × '.join(map(str, shape))}, which no detector has"
        )
    if not 0 < count <= MOST_FRAMES:
        raise InputError(f"{file.name} declares {count:,} images, which no scan has")


def stored_planes(
    file: File, shape: tuple[int, int], dtype: Any, first: int, count: int, gap: int = 0
) -> Planes:
    """Plain pixels from byte `first` on, with `gap` bytes between images."""
    check_size(file, shape, count)
    dtype = np.dtype(dtype)
    stride = math.prod(shape) * dtype.itemsize + gap
    if first < 0 or first + count * stride - gap > file.path.stat().st_size:
        raise EOFError("its pixels run past its end")
    planes: list[Plane] = [partial(stored_rows, file, first + n * stride, shape, dtype) for n in range(count)]
    return planes, shape, dtype.newbyteorder("=")


def stored_rows(
    file: File, offset: int, shape: tuple[int, int], dtype: np.dtype[Any], rows: slice
) -> np.ndarray:
    start, stop, _ = rows.indices(shape[0])
    with reading(file.name):
        offset += start * shape[1] * dtype.itemsize
        return np.fromfile(file.path, dtype, (stop - start) * shape[1], offset=offset).reshape(
            stop - start, -1
        )


def rescaled(found: Planes, slope: float, intercept: float) -> Planes:
    planes, shape, dtype = found
    if (slope, intercept) == (1, 0):
        return found
    # FITS stores unsigned counts so.
    wanted = np.dtype(np.uint16 if (slope, intercept, dtype.name) == (1, 32768, "int16") else np.float32)

    def scaled(plane: Plane, rows: slice) -> np.ndarray:
        return (plane(rows) * np.float64(slope) + intercept).astype(wanted)

    return [partial(scaled, plane) for plane in planes], shape, wanted

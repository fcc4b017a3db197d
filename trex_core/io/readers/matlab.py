"""MATLAB files: up to version 7 through SciPy, and 7.3 as HDF5. Shapes are as MATLAB shows them."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from trex_core.errors import InputError
from trex_core.io.files import File
from trex_core.io.lazy_array import LazyArray

_COMPRESSED = 15


def read(file: File) -> list[LazyArray]:
    with file.path.open("rb") as stream:
        header = stream.read(520)
    if b"\x89HDF" in (header[:4], header[512:516]):
        from trex_core.io.readers import hdf5

        return [_as_in_matlab(variable) for variable in hdf5.read(file)]
    import psutil
    import scipy.io

    if header[126:128] in (b"IM", b"MI"):
        size = _declared_bytes(file, "<" if header[126:128] == b"IM" else ">")
        file.limits.check(size, file.name)
        if size > psutil.virtual_memory().available / 2:
            raise InputError(f"{file.name} must be read whole, and is too large for that; save it with -v7.3")
    found = scipy.io.loadmat(file.path, simplify_cells=True)
    return list(_flatten({k: v for k, v in found.items() if not k.startswith("__")}, "", file))


def _declared_bytes(file: File, order: str) -> int:
    """The unpacked size of all variables, from the tag at the start of each."""
    total = 0
    with file.path.open("rb") as stream:
        position = 128
        while stream.seek(position) and len(tag := stream.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            position += 8 + size
            if kind == _COMPRESSED:
                _, size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(stream.read(1024), 8))
            total += size
    return total


def _flatten(value: Any, name: str, file: File) -> Iterator[LazyArray]:
    if isinstance(value, dict | list):
        for key, member in value.items() if isinstance(value, dict) else enumerate(value[:100], 1):
            yield from _flatten(member, f"{name}/{key}".lstrip("/"), file)
    elif isinstance(value, np.ndarray | str | int | float):
        yield LazyArray.of(np.asarray(value), name, file)


class _Transposed:
    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        return np.asarray(self._dataset[index[::-1]]).T


def _as_in_matlab(variable: LazyArray) -> LazyArray:
    if variable.attributes.get("MATLAB_class") == "char":
        text = variable.values().astype("<u2").tobytes().decode("utf-16-le", errors="replace")
        return LazyArray.of(np.asarray(text), variable.name, variable.files[0])
    return replace(variable, shape=variable.shape[::-1], opener=lambda: _Transposed(variable.array))

"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import math
import shutil
import zipfile
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from trex_core.errors import InputError
from trex_core.io.files import File
from trex_core.io.lazy_array import LazyArray

_IN_MEMORY_BYTES = 16 << 20


def read(file: File) -> list[LazyArray]:
    with file.path.open("rb") as stream:
        start = stream.read(2)
        if start.startswith(b"\x80"):
            raise InputError(_pickled(file.name))
        if start != b"PK":
            stream.seek(0)
            variable = _describe(stream, file.path.stat().st_size, "", file)
            variable.opener = partial(np.load, file.path, mmap_mode="r")
            return [variable]
    variables = []
    with zipfile.ZipFile(file.path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        file.limits.check(sum(member.file_size for member in members), file.name)
        for member in members:
            with archive.open(member) as packed:
                variables.append(_describe(packed, member.file_size, member.filename[:-4], file))
            variables[-1].opener = partial(_load_member, file, member)
    return variables


def _pickled(label: str) -> str:
    return f"{label} holds pickled Python objects, which are unsafe to load; save a plain array of numbers"


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    if np.lib.format.read_magic(stream) == (1, 0):
        return np.lib.format.read_array_header_1_0(stream)
    return np.lib.format.read_array_header_2_0(stream)


def _describe(stream: IO[bytes], size: int, name: str, file: File) -> LazyArray:
    shape, _, dtype = _header(stream)
    variable = LazyArray(name, shape, dtype, lambda: None, [file])
    needed = stream.tell() + math.prod(shape) * dtype.itemsize
    if dtype.hasobject:
        variable.problem = _pickled(variable.label)
    elif size < needed:
        raise EOFError(f"{size:,} bytes of {needed:,}")
    return variable


def _load_member(file: File, member: zipfile.ZipInfo) -> np.ndarray:
    with zipfile.ZipFile(file.path) as archive, archive.open(member) as packed:
        if member.file_size <= _IN_MEMORY_BYTES:
            return np.lib.format.read_array(packed, allow_pickle=False)
        if member.compress_type != zipfile.ZIP_STORED:
            path = file.scratch.reserve(member.file_size, file.name) / "array.npy"
            with path.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked, 1 << 20)
            return np.load(path, mmap_mode="r")
    return map_member(file.path, member)


def map_member(path: Path, member: zipfile.ZipInfo) -> np.ndarray:
    """Of an .npz that is not compressed."""
    with path.open("rb") as stream:
        # A member's data follows its local header, whose last four bytes give the lengths of two fields.
        stream.seek(member.header_offset + 26)
        stream.seek(int(np.frombuffer(stream.read(4), "<u2").sum()), 1)
        shape, fortran, dtype = _header(stream)
        return np.memmap(path, dtype, "r", stream.tell(), shape, "F" if fortran else "C")

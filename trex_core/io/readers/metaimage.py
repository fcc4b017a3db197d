"""ITK's MetaImage: `.mha`, or `.mhd` beside its pixels."""

import math
import re
import zlib
from dataclasses import replace
from pathlib import PureWindowsPath

import numpy as np

from trex_core.errors import InputError
from trex_core.io.files import File
from trex_core.io.lazy_array import LazyArray
from trex_core.io.readers.planes import Stack, check_size, stored_planes

_LONGEST_HEADER, _PIECE = 1 << 16, 1 << 20
_TYPES = {"UCHAR": "u1", "CHAR": "i1", "USHORT": "u2", "SHORT": "i2", "UINT": "u4", "INT": "i4"}
_TYPES |= {"FLOAT": "f4", "DOUBLE": "f8"}


def read(file: File) -> list[LazyArray]:
    with file.path.open("rb") as stream:
        match = re.match(rb".*?ElementDataFile\s*=[^\n]*\n?", stream.read(_LONGEST_HEADER), re.DOTALL)
    if not match:
        raise EOFError("it has no MetaImage header")
    pairs = (line.partition("=") for line in match[0].decode("utf-8-sig", "replace").splitlines())
    header = {key.strip(): value.strip() for key, _, value in pairs}
    columns, rows, *more = map(int, header["DimSize"].split())
    code = _TYPES.get(header["ElementType"].removeprefix("MET_"))
    if code is None or header.get("ElementNumberOfChannels", "1") != "1":
        raise InputError(f"{file.name} holds no plain grey values; save it as MET_FLOAT")
    is_big = "true" in (header.get(f"{key}ByteOrderMSB", "").lower() for key in ("BinaryData", "Element"))
    dtype, shape, count = np.dtype((">" if is_big else "<") + code), (rows, columns), math.prod(more)
    check_size(file, shape, count)
    size, holder, start = count * rows * columns * dtype.itemsize, file, match.end()
    file.limits.check(size, file.name)
    if header["ElementDataFile"].upper() != "LOCAL":
        holder, start = _linked(file, header["ElementDataFile"]), int(header.get("HeaderSize", 0))
        start = holder.path.stat().st_size - size if start < 0 else start
    files = [file] if holder is file else [file, holder]
    if header.get("CompressedData", "").lower() == "true":
        holder, start = _inflated(holder, start, size), 0
    planes, _, native = stored_planes(holder, shape, dtype, start, count)
    stack = Stack(count, planes.__getitem__, shape, native)
    if not more:
        return [LazyArray("", shape, native, lambda: planes[0](slice(None)), files, header)]
    return [LazyArray("", (count, *shape), native, lambda: stack, files, header)]


def _linked(file: File, name: str) -> File:
    if name.upper().startswith("LIST") or "%" in name:
        raise InputError(f"{file.name} keeps each image in a file of its own; save it as one .mha")
    for path in (file.path.parent / name, file.path.with_name(PureWindowsPath(name).name or "none")):
        if file.allows(path) and path.is_file():
            return file.beside(path)
    raise InputError(f"{file.name} keeps its pixels in {PureWindowsPath(name).name!r:.60}; add that file")


def _inflated(file: File, start: int, size: int) -> File:
    path, inflater = file.scratch.reserve(size, file.name) / "pixels", zlib.decompressobj(zlib.MAX_WBITS | 32)
    with file.path.open("rb") as packed, path.open("wb") as plain:
        packed.seek(start)
        while (
            plain.tell() < size
            and not inflater.eof
            and (piece := inflater.unconsumed_tail or packed.read(_PIECE))
        ):
            plain.write(inflater.decompress(piece, min(16 * _PIECE, size - plain.tell())))
    return replace(file, path=path)

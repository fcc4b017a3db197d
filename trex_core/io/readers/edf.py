"""The ESRF's data format: `{ key = value ; }` before the pixels of each image.

fabio reads it too, but brings 200 MB of other packages, and fills a file that is cut short with zeros.
"""

import math
import re
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from trex_core.errors import InputError
from trex_core.io.files import File, reading
from trex_core.io.readers.planes import Plane, Planes, check_size, stored_planes

_LONGEST_HEADER = 1 << 17
_TYPES = {
    "u1": "unsignedbyte unsigned8",
    "i1": "signedbyte signed8",
    "u2": "unsignedshort unsigned16 unsignedshortinteger",
    "i2": "signedshort signed16",
    "u4": "unsignedinteger unsignedlong unsigned32",
    "i4": "signedinteger signedlong signed32",
    "f4": "floatvalue float floatieee32 float32",
    "f8": "doublevalue double doubleieee64 floatieee64",
}


def planes(file: File) -> Planes:
    found = [_image(file, header, start) for header, start in _blocks(file)]
    if len({(shape, dtype) for _, shape, dtype in found}) != 1:
        raise InputError(f"the images of {file.name} differ in size or type; save only the projections")
    return [plane for its_planes, _, _ in found for plane in its_planes], *found[0][1:]


def _blocks(file: File) -> Iterator[tuple[dict[str, str], int]]:
    place, size = 0, file.path.stat().st_size
    with file.path.open("rb") as stream:
        while place < size or not place:
            stream.seek(place)
            match = re.match(rb"\s*\{(.*?)\}\r?\n", stream.read(_LONGEST_HEADER), re.DOTALL)
            if not match:
                raise EOFError("it has no EDF header")
            pairs = (part.partition("=") for part in match[1].decode("latin-1").split(";"))
            header = {key.strip().lower(): value.strip() for key, _, value in pairs}
            if "edf_binaryfilename" in header:
                raise InputError(f"{file.name} keeps its pixels in another file; save it as one plain EDF")
            length = int(header.setdefault("size", header.get("edf_binarysize", "0")))
            if "dim_1" in header:
                yield header, place + match.end()
            place = place + match.end() + length if length > 0 or "dim_1" not in header else size


def _image(file: File, header: dict[str, str], start: int) -> Planes:
    name = header.get("datatype", "FloatValue")
    code = next((code for code, names in _TYPES.items() if name.lower() in names.split()), None)
    if code is None:
        raise InputError(
            f"{file.name} holds {name!r:.40} values, which TRex does not read; save it as floats"
        )
    dtype = np.dtype((">" if header.get("byteorder", "").lower().startswith("high") else "<") + code)
    shape = int(header.get("dim_2", 1)), int(header["dim_1"])
    compression = header.get("compression", "none").lower()
    if compression.startswith("no"):
        return stored_planes(file, shape, dtype, start, int(header.get("dim_3", 1)))
    if not compression.startswith(("gz", "z")):
        raise InputError(f"{file.name} is packed by {compression!r:.40}, which TRex does not read; unpack it")
    check_size(file, shape)
    plane: Plane = partial(_inflated_rows, file, start, int(header["size"]), shape, dtype)
    return [plane], shape, dtype.newbyteorder("=")


def _inflated_rows(
    file: File, start: int, length: int, shape: tuple[int, int], dtype: Any, rows: slice
) -> np.ndarray:
    with reading(file.name), file.path.open("rb") as stream:
        stream.seek(start)
        packed = stream.read(min(length, file.path.stat().st_size))
        pixels = zlib.decompressobj(zlib.MAX_WBITS | 32).decompress(packed, math.prod(shape) * dtype.itemsize)
        return np.frombuffer(pixels, dtype).reshape(shape)[rows]

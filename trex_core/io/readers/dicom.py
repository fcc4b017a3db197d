"""DICOM images, of one frame or many."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pydicom
from pydicom.pixels.utils import pixel_array

from trex_core.errors import InputError
from trex_core.io.files import File, reading
from trex_core.io.readers.planes import Planes, check_size, rescaled, stored_planes


def header(file: File) -> Any:
    # Makers break the standard in harmless ways, and pydicom warns of each.
    with reading(file.name), warnings.catch_warnings(action="ignore"), file.path.open("rb") as stream:
        if stream.read(132)[128:] != b"DICM":
            raise ValueError("it does not start as DICOM files do")
        stream.seek(0)
        return pydicom.dcmread(stream, defer_size="64 KB")


def planes(file: File) -> Planes:
    tags = header(file)
    if "PixelData" not in tags and "FloatPixelData" not in tags:
        raise EOFError("it has no pixels")
    if tags.get("SamplesPerPixel", 1) != 1:
        raise InputError(f"{file.name} is in colour, so its values are not measurements; export it in grey")
    shape, count = (int(tags.Rows), int(tags.Columns)), int(tags.get("NumberOfFrames") or 1)
    check_size(file, shape, count)
    kind = "f" if "FloatPixelData" in tags else "i" if tags.get("PixelRepresentation") else "u"
    dtype, syntax = np.dtype(f"<{kind}{tags.BitsAllocated // 8}"), tags.file_meta.TransferSyntaxUID
    is_plain = syntax in (pydicom.uid.ImplicitVRLittleEndian, pydicom.uid.ExplicitVRLittleEndian)
    found: Planes = [partial(_decoded_rows, file, frame) for frame in range(count)], shape, dtype
    if is_plain and kind != "f" and tags.BitsStored == tags.BitsAllocated:
        found = stored_planes(
            file, shape, dtype, tags.get_item("PixelData", keep_deferred=True).value_tell, count
        )
    return rescaled(found, float(tags.get("RescaleSlope") or 1), float(tags.get("RescaleIntercept") or 0))


def _decoded_rows(file: File, frame: int, rows: slice) -> np.ndarray:
    with reading(file.name), warnings.catch_warnings(action="ignore"):
        try:
            return pixel_array(file.path, index=frame)[rows]
        except (RuntimeError, NotImplementedError):
            raise InputError(
                f"{file.name} is compressed in a way that cannot be read; export it plain"
            ) from None

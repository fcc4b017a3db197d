"""Pixels with no header, laid out as the spec or a scanner's settings say."""

import numpy as np

from trex_core.errors import InputError
from trex_core.io.files import File
from trex_core.io.readers.planes import Planes, stored_planes


def planes(file: File) -> Planes:
    layout = file.layout
    assert layout
    dtype = np.dtype(layout.type).newbyteorder(">" if layout.big_endian else "<")
    each = layout.rows * layout.columns * dtype.itemsize + layout.image_header_bytes
    size = file.path.stat().st_size - layout.header_bytes
    if size <= 0 or size % each:
        raise InputError(
            f"{file.name} has {size:,} bytes of pixels, which is no whole number of images of "
            f"{layout.rows} × {layout.columns} {layout.type}; check input.raw, or copy the file again"
        )
    first = layout.header_bytes + layout.image_header_bytes
    return stored_planes(
        file, (layout.rows, layout.columns), dtype, first, size // each, layout.image_header_bytes
    )

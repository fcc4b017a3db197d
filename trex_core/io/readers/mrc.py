"""MRC stacks, as electron microscopes and IMOD write them."""

import warnings

import mrcfile
import numpy as np

from trex_core.io.files import File
from trex_core.io.lazy_array import LazyArray


def read(file: File) -> list[LazyArray]:
    # Microscopes often break the standard in harmless ways, such as leaving out the map ID.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with mrcfile.open(file.path, permissive=True, header_only=True) as mrc:
            header = mrc.header
            extended = mrc.indexed_extended_header if header.exttyp in (b"FEI1", b"FEI2") else None
            dtype = mrcfile.utils.data_dtype_from_header(header)
            pixel_mm = float(mrc.voxel_size.x) * 1e-7
    shape = (int(header.nz), int(header.ny), int(header.nx))
    if dtype == np.int8 and _has_unsigned_bytes(header):
        dtype = np.dtype(np.uint8)
    stack = np.memmap(file.path, dtype, "r", header.nbytes + int(header.nsymbt), shape)
    variable = LazyArray.of(stack[0] if shape[0] == 1 else stack, file=file)
    variable.attributes["format"] = "mrc"
    # Exactly 1 Å is what programs write when they do not know.
    if 0 < pixel_mm < np.inf and not np.isclose(pixel_mm, 1e-7, atol=0):
        variable.attributes["pixel_mm"] = f"{pixel_mm:.7g}"
    if (
        extended is None
        or "Alpha tilt" not in (extended.dtype.names or ())
        or not np.ptp(extended["Alpha tilt"])
    ):
        return [variable]
    tilts = LazyArray.of(np.array(extended["Alpha tilt"]), "tilt_angles", file)
    tilts.attributes["units"] = "degrees"
    return [variable, tilts]


def _has_unsigned_bytes(header: np.recarray) -> bool:
    """IMOD stamps its files, and sets the lowest bit of the next word where bytes are signed."""
    stamp, flags = np.frombuffer(header.tobytes(), header.mode.dtype, 2, 152)
    return bool(header.dmax > 127 or (stamp == 1146047817 and not flags & 1))

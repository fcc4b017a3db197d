"""MRC2014. Its axes rise with the index, so they are our x, −y and −z: turned, but not mirrored."""

import numpy as np
from mrcfile.dtypes import HEADER_DTYPE
from mrcfile.utils import machine_stamp_from_byte_order

from trex_core.io.writers.layout import Layout
from trex_core.io.writers.volume import Volume, as_3d

_ANGSTROMS_PER_MM = 1e7
_FLOAT32_MODE, _VOLUME_SPACE_GROUP, _VERSION = 2, 1, 20141


def layout(volume: Volume, head_bytes: int = 0) -> Layout:
    header = np.zeros((), HEADER_DTYPE.newbyteorder("<")).view(np.recarray)
    header.map, header.nversion, header.machst = b"MAP ", _VERSION, machine_stamp_from_byte_order("<")
    header.mode, header.ispg = _FLOAT32_MODE, _VOLUME_SPACE_GROUP
    lengths = as_3d(volume.shape)[::-1]
    header.nx, header.ny, header.nz = header.mx, header.my, header.mz = lengths
    header.mapc, header.mapr, header.maps = 1, 2, 3
    header.cella = tuple(volume.voxel_mm * _ANGSTROMS_PER_MM * length for length in lengths)
    header.cellb = (90, 90, 90)
    z, y, x = (place * _ANGSTROMS_PER_MM for place in volume.first_mm)
    header.origin = (x, -y, -z)
    header.dmin, header.dmax, header.dmean, header.rms = volume.statistics()
    header.nlabl, header.label[0] = 1, f"TRex: attenuation in {volume.unit}"
    return Layout(header.tobytes())

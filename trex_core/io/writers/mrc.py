"""MRC2014. Its axes rise with the index, so they are our x, −y and −z: turned, but not mirrored."""

from pathlib import Path

import mrcfile
import numpy as np

from trex_core.io.writers.volume import Volume

_ANGSTROMS_PER_MM = 1e7
_LABEL = "TRex: attenuation in 1/mm"


def write(volume: Volume, path: Path) -> None:
    with mrcfile.new_mmap(path, volume.voxels.shape, mrc_mode=2) as mrc:
        mrc.voxel_size = volume.voxel_mm * _ANGSTROMS_PER_MM
        z, y, x = (place * _ANGSTROMS_PER_MM for place in volume.first_mm)
        mrc.header.origin = (x, -y, -z)
        mrc.header.label[0] = _LABEL
        header = mrc.header.copy()
    total = squares = 0.0
    # Plain writes, because a full disk kills a process that writes through a memory map.
    with path.open("rb+") as file:
        file.seek(header.nbytes)
        for slab in volume.slabs():
            file.write(slab.data)
            total += slab.sum(dtype=np.float64)
            squares += np.square(slab).sum(dtype=np.float64)
        header.dmin, header.dmax = volume.limits()
        header.dmean = mean = total / volume.voxels.size
        header.rms = np.sqrt(max(squares / volume.voxels.size - mean**2, 0))
        file.seek(0)
        file.write(header.tobytes())

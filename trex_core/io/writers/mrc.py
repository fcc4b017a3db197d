"""MRC2014. Its y and z rise with the index, so rows and slices are stored in reverse."""

from pathlib import Path

import mrcfile
import numpy as np

from trex_core.io.writers.volume import Volume

_ANGSTROMS_PER_MM = 1e7
_LABEL = "TRex: attenuation in 1/mm"


def write(volume: Volume, path: Path) -> None:
    with mrcfile.new_mmap(path, volume.voxels.shape, mrc_mode=2) as mrc:
        mrc.voxel_size = volume.voxel_mm * _ANGSTROMS_PER_MM
        mrc.header.origin = tuple(place * _ANGSTROMS_PER_MM for place in volume.lowest_mm)
        mrc.header.label[0] = _LABEL
        header = mrc.header.copy()
    total = squares = 0.0
    # Plain writes, because a full disk kills a process that writes through a memory map.
    with path.open("rb+") as file:
        file.seek(header.nbytes)
        for slab in volume.rising_slabs():
            file.write(slab.data)
            total += slab.sum(dtype=np.float64)
            squares += np.square(slab).sum(dtype=np.float64)
        header.dmin, header.dmax = volume.limits()
        header.dmean = mean = total / volume.voxels.size
        header.rms = np.sqrt(max(squares / volume.voxels.size - mean**2, 0))
        file.seek(0)
        file.write(header.tobytes())


def as_written(stored: np.ndarray) -> np.ndarray:
    """Top slice and top row first."""
    return stored[::-1, ::-1] if stored.ndim == 3 else stored[::-1]

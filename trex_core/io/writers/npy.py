"""NumPy's .npy, which has room for nothing but the array."""

from pathlib import Path

import numpy as np

from trex_core.io.writers.volume import Volume


def write(volume: Volume, path: Path) -> None:
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f4", "fortran_order": False, "shape": volume.shape}
        )
        for slab in volume.slabs():
            file.write(slab.data)

"""NumPy's .npy, which has room for nothing but the array."""

import io

import numpy as np

from trex_core.io.writers.layout import Layout
from trex_core.io.writers.volume import Volume


def layout(volume: Volume, head_bytes: int = 0) -> Layout:
    head = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        head, {"descr": "<f4", "fortran_order": False, "shape": volume.shape}
    )
    return Layout(head.getvalue())

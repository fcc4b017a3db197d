"""The CUDA twins of the fused routines in `projectors.cpu`, whose modules of the same names define them."""

from typing import Any

from trex_core.projectors.gpu.launch import Kernel, load_kernel


class Family:
    """Each module's `Routines` derives from this, and has its kernels in `cuda/<module>.cu`."""

    def __init__(self, cupy: Any) -> None:
        self._xp = cupy
        self._file = f"{type(self).__module__.rpartition('.')[2]}.cu"

    def _kernel(self, name: str) -> Kernel:
        return load_kernel(self._xp, self._file, name)

"""The CUDA twins of the fused routines in `backends.cpu`, whose modules of the same names define them."""

from typing import Any


class Family:
    """The base of each module's `Routines`."""

    def __init__(self, cupy: Any) -> None:
        self._xp = cupy

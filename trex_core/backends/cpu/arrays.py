"""Checks the arrays that a kernel is given, since kernels do not."""

import numpy as np


class _Writable:
    """Numba compiles a kernel again for read-only arrays; this presents one as an ordinary array."""

    def __init__(self, array: np.ndarray) -> None:
        self.array = array
        interface = array.__array_interface__
        self.__array_interface__ = interface | {"data": (interface["data"][0], False)}


def checked_flat(array: np.ndarray, shape: tuple[int, ...], written: bool = False) -> np.ndarray:
    if array.shape != shape or array.dtype != np.float32 or not array.flags.c_contiguous:
        raise ValueError(f"expected contiguous float32 {shape}, but got {array.dtype} {array.shape}")
    if array.flags.writeable:
        return np.asarray(array).reshape(-1)
    if written:
        raise ValueError("the array to be changed is read-only")
    return np.asarray(_Writable(array)).reshape(-1)

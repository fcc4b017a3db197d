"""Checks on what callers pass, since the kernels trust their arguments."""

import math
import numbers
from typing import Any

import numpy as np

from trex_core.backends.gpu.runtime import is_device_array
from trex_core.backends.projector import Array
from trex_core.errors import InputError


def real_array(array: Any, shape: tuple[int, ...], name: str) -> Array:
    """`array` as float32 where it is, copied only if it is of another type."""
    array = array if is_device_array(array) else np.asarray(array)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    if array.shape != shape:
        raise InputError(f"{name} has the shape {array.shape}, but must have {shape}")
    return array.astype(np.float32, copy=False)


def positive(value: Any, name: str) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} is {value!r}, but must be a finite number above 0")
    return float(value)


def check_out(out: Any, shape: tuple[int, ...]) -> None:
    if out is None:
        return
    writable = is_device_array(out) or (isinstance(out, np.ndarray) and out.flags.writeable)
    if not writable or out.shape != shape or out.dtype != np.float32:
        raise InputError(f"out must be a writable float32 array of the shape {shape}")

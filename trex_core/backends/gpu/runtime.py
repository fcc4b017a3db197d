"""Loads CuPy, and turns its failures into errors that say what to do."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from trex_core.errors import DeviceError

# The runtime, the driver and cuFFT, also through nvmath, all give this code to a failed allocation.
_OUT_OF_MEMORY = 2


def load_cupy() -> Any:
    try:
        return importlib.import_module("cupy")
    except ImportError as error:
        raise DeviceError(
            f"CuPy cannot be loaded ({_first_line(error.__cause__ or error)}); "
            "reinstall TRex with its gpu extra, or use the device cpu"
        ) from error


def is_device_array(array: object) -> bool:
    return hasattr(array, "__cuda_array_interface__")


@contextmanager
def explained(device: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not type(error).__module__.startswith(("cupy", "cuda.", "nvmath")):
            raise
        code = getattr(error, "status", getattr(error, "result", None))
        if isinstance(error, MemoryError) or code == _OUT_OF_MEMORY:
            raise DeviceError(
                f"{device} ran out of memory; bin the detector, reconstruct fewer slices (volume.slices), "
                "close other programs on the GPU, or use the device cpu"
            ) from None
        raise DeviceError(
            f"{device} failed ({_first_line(error)}); run `trex doctor`, or use the device cpu"
        ) from error


def _first_line(error: BaseException) -> str:
    return next(iter(str(error).strip().splitlines()), type(error).__name__)

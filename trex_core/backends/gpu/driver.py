"""Asks the NVIDIA driver what is there. Importing CuPy to ask would cost every run a second."""

import ctypes
import os
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from trex_core.errors import DeviceError

_LIBRARY = "nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1"
_PCI_DEVICES = Path("/sys/bus/pci/devices")
_STUB_LIBRARY, _NO_DEVICE = 34, 100
_CAPABILITY_MAJOR, _CAPABILITY_MINOR = 75, 76


@dataclass(frozen=True)
class Gpu:
    name: str
    capability: tuple[int, int]
    memory_bytes: int


@dataclass(frozen=True)
class Driver:
    cuda_version: tuple[int, int]
    """The newest CUDA that the driver supports."""
    gpus: tuple[Gpu, ...]


@cache
def find_driver() -> Driver | None:
    """None if no driver is installed. Raises if there is one, and a GPU that it cannot reach."""
    try:
        cuda = ctypes.CDLL(_LIBRARY)
    except OSError:
        return None
    status = cuda.cuInit(0)
    if status == _STUB_LIBRARY:
        return None
    gpus: tuple[Gpu, ...] = ()
    if status != _NO_DEVICE:
        _check(cuda, status)
        gpus = tuple(_describe(cuda, index) for index in range(_ask(cuda, "cuDeviceGetCount")))
    elif "CUDA_VISIBLE_DEVICES" not in os.environ and _card_is_fitted():
        # The driver answers the same for a missing card and for a kernel module that did not load.
        _check(cuda, status)
    version = _ask(cuda, "cuDriverGetVersion")
    return Driver((version // 1000, version % 1000 // 10), gpus)


def _describe(cuda: ctypes.CDLL, index: int) -> Gpu:
    handle = _ask(cuda, "cuDeviceGet", index)
    name, memory = ctypes.create_string_buffer(256), ctypes.c_size_t()
    _check(cuda, cuda.cuDeviceGetName(name, len(name), handle))
    _check(cuda, cuda.cuDeviceTotalMem_v2(ctypes.byref(memory), handle))
    major = _ask(cuda, "cuDeviceGetAttribute", _CAPABILITY_MAJOR, handle)
    minor = _ask(cuda, "cuDeviceGetAttribute", _CAPABILITY_MINOR, handle)
    return Gpu(name.value.decode(errors="replace"), (major, minor), memory.value)


def _ask(cuda: ctypes.CDLL, function: str, *arguments: int) -> int:
    answer = ctypes.c_int()
    _check(cuda, getattr(cuda, function)(ctypes.byref(answer), *arguments))
    return answer.value


def _check(cuda: ctypes.CDLL, status: int) -> None:
    if status:
        text = ctypes.c_char_p()
        cuda.cuGetErrorString(status, ctypes.byref(text))
        reason = (text.value or b"unknown error").decode(errors="replace")
        raise DeviceError(
            f"the NVIDIA driver cannot reach the GPU ({reason}, error {status}); check nvidia-smi and "
            "reboot if the driver was updated, or ask for the device cpu"
        )


def _card_is_fitted() -> bool:
    try:
        return any(
            (slot / "vendor").read_text().strip() == "0x10de"
            and (slot / "class").read_text().startswith("0x03")
            for slot in _PCI_DEVICES.iterdir()
        )
    except OSError:
        return False

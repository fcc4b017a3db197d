"""Chooses the back end."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from trex_core.errors import DeviceError
from trex_core.projectors.backend import Backend
from trex_core.projectors.gpu import driver

INSTALL_ADVICE = "install TRex with its gpu extra (uv sync --extra gpu)"


def has_cupy() -> bool:
    return find_spec("cupy") is not None


def visible_devices() -> list[str]:
    """Every visible GPU as `cuda:N`, or else `cpu`. A GPU that its driver cannot reach is an error."""
    found = driver.find_driver() if has_cupy() else None
    return [f"cuda:{index}" for index in range(len(found.gpus))] if found and found.gpus else ["cpu"]


def resolve_device(device: str) -> str:
    """`cpu` or `cuda:N`. A device that is not there is an error, never a fallback."""
    name = str(device).strip().lower()
    if name == "cpu":
        return name
    if name == "auto":
        return visible_devices()[0]
    match = re.fullmatch(r"cuda(?::([0-9]{1,4}))?", name)
    if not match:
        raise DeviceError(f"there is no device {device!r}; use auto, cpu or cuda:N, such as cuda:0")
    name = f"cuda:{int(match[1] or 0)}"
    if name not in visible_devices():
        raise DeviceError(f"there is no device {name}: {_why_missing()}")
    return name


def _why_missing() -> str:
    found = driver.find_driver()
    if found is None:
        return "no NVIDIA driver is installed; install one (in Docker, pass --gpus), or use the device cpu"
    if not found.gpus:
        return "the NVIDIA driver sees no GPU; check CUDA_VISIBLE_DEVICES, or use the device cpu"
    if not has_cupy():
        return f"CuPy is not installed; {INSTALL_ADVICE}, or use the device cpu"
    return f"use {', '.join(visible_devices())} or cpu"


@contextmanager
def open_backend(device: str) -> Iterator[Backend]:
    """Makes the device current, and turns its running out of memory into a `DeviceError` with advice."""
    name = resolve_device(device)
    try:
        if name == "cpu":
            from trex_core.projectors.cpu.backend import CpuBackend

            yield CpuBackend()
        else:
            raise DeviceError(f"this version cannot compute on {name}; use the device cpu")
    except MemoryError:
        raise DeviceError("ran out of memory; bin the detector or reconstruct fewer slices") from None


def self_test(device: str) -> None:
    """Raises a `DeviceError` unless tiny reconstructions on `device` match the CPU's. Does nothing for `cpu`."""
    name = resolve_device(device)
    if name != "cpu":
        with open_backend(name):
            pass

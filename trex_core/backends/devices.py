"""Chooses the back end."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.gpu import driver, runtime
from trex_core.errors import DeviceError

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


def resolve_devices(devices: str) -> list[str]:
    """One device, several with commas between them, or `all`."""
    if str(devices).strip().lower() == "all":
        return visible_devices()
    names = list(dict.fromkeys(resolve_device(name) for name in str(devices).split(",")))
    if "cpu" in names and len(names) > 1:
        raise DeviceError("the CPU and a GPU round differently, so they cannot share a job; name only GPUs")
    return names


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
            from trex_core.backends.cpu.backend import CpuBackend

            yield CpuBackend()
        else:
            from trex_core.backends.gpu.backend import open_gpu

            with open_gpu(name) as backend:
                yield backend
    except MemoryError:
        raise DeviceError("ran out of memory; bin the detector or reconstruct fewer slices") from None


def host_array(array: Any) -> Any:
    """A NumPy copy of an array that is on a GPU. Anything else is returned as it is."""
    if not runtime.is_device_array(array):
        return array
    cupy = runtime.load_cupy()
    return (array if isinstance(array, cupy.ndarray) else cupy.asarray(array)).get()


def like_input(volume: np.ndarray, source: Any) -> Any:
    """`volume`, as a CuPy array on the GPU that holds `source` if one does."""
    if not runtime.is_device_array(source):
        return volume
    cupy = runtime.load_cupy()
    home = source if isinstance(source, cupy.ndarray) else cupy.asarray(source)
    with open_backend(f"cuda:{home.device.id}") as backend:
        return backend.to_device(volume)

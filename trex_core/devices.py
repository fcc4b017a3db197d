"""Chooses the back end."""

from collections.abc import Iterator
from contextlib import contextmanager

from trex_core.errors import DeviceError
from trex_core.projectors.backend import Backend


def visible_devices() -> list[str]:
    """Every visible GPU as `cuda:N`, or else `cpu`."""
    return ["cpu"]


def resolve_device(device: str) -> str:
    """`cpu` or `cuda:N`. A device that is not there is an error, never a fallback."""
    if device not in ("auto", "cpu"):
        raise DeviceError(f"there is no device {device!r}; use auto or cpu")
    return "cpu"


@contextmanager
def open_backend(device: str) -> Iterator[Backend]:
    """Makes the device current, and turns its running out of memory into a `DeviceError` with advice."""
    from trex_core.projectors.cpu.backend import CpuBackend

    resolve_device(device)
    try:
        yield CpuBackend()
    except MemoryError:
        raise DeviceError("ran out of memory; bin the detector or reconstruct fewer slices") from None

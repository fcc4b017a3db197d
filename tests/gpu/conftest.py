"""Tests that take `device` or `gpu` run twice: on the host's stand-in, and with `-m gpu` on a real device."""

import shutil

import pytest

from trex_core.backends import devices
from trex_core.backends.gpu import driver, runtime


@pytest.fixture
def machine(monkeypatch):
    """Puts two pretended GPUs in place of the driver and CuPy."""
    pytest.importorskip("cupy")
    if not shutil.which("g++"):
        pytest.skip("needs g++")
    from tests.gpu.standin.array import machine
    from tests.gpu.standin.namespace import STANDIN

    gpu = driver.Gpu("Stand-in", (8, 6), machine.memory_bytes)
    monkeypatch.setattr(driver, "find_driver", lambda: driver.Driver((12, 9), (gpu, gpu)))
    monkeypatch.setattr(runtime, "load_cupy", lambda: STANDIN)
    machine.counts.clear()
    machine.launched.clear()
    return machine


@pytest.fixture(params=["host", pytest.param("cuda", marks=pytest.mark.gpu)])
def device(request):
    if request.param == "host":
        request.getfixturevalue("machine")
    elif devices.visible_devices() == ["cpu"]:
        if request.config.option.markexpr == "gpu":
            # Asked for by name, a missing GPU must not look like a pass.
            devices.resolve_device("cuda:0")
        pytest.skip("needs a GPU")
    return "cuda:0"


@pytest.fixture
def gpu(device):
    with devices.open_backend(device) as backend:
        yield backend


@pytest.fixture
def cpu():
    with devices.open_backend("cpu") as backend:
        yield backend

"""Tests that take `device` or `gpu` run twice: on the hosted GPU, and with `-m gpu` on a real device."""

import pytest

from tests.gpu import hosted
from trex_core.backends import devices
from trex_core.backends.gpu import driver, soundness


@pytest.fixture
def machine(monkeypatch):
    """Two GPUs in host memory, under the real CuPy."""
    if not hosted.is_possible():
        pytest.skip("needs gcc, the CUDA wheels of the group checks, and no real GPU")
    runtime = hosted.install()
    gpu = driver.Gpu("Hosted", (8, 6), runtime.memory_bytes)
    monkeypatch.setattr(driver, "find_driver", lambda: driver.Driver((12, 9), (gpu, gpu)))
    runtime.reset()
    yield runtime
    import cupy

    cupy.get_default_memory_pool().free_all_blocks()
    if runtime.broken:
        soundness.VERDICTS.clear()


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

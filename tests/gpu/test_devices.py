"""Finding, choosing and failing to use a device."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.gpu.cases import noise
from trex_core import DeviceError
from trex_core.backends import devices
from trex_core.backends.gpu import backend, driver, runtime


@pytest.fixture(scope="module")
def fake_library(tmp_path_factory):
    if not shutil.which("gcc"):
        pytest.skip("needs gcc")
    library = tmp_path_factory.mktemp("driver") / "libfake.so"
    subprocess.run(
        ["gcc", "-shared", "-fPIC", Path(__file__).with_name("fake_driver.c"), "-o", library], check=True
    )
    return str(library)


@pytest.fixture
def install(fake_library, monkeypatch, tmp_path):
    """Sets up a machine: what cuInit answers (None for no driver), a card in a slot, and CuPy."""

    def install(status, card=True, cupy=True):
        monkeypatch.setattr(driver, "_LIBRARY", str(tmp_path / "absent") if status is None else fake_library)
        monkeypatch.setenv("FAKE_STATUS", str(status))
        monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
        monkeypatch.setattr(devices, "has_cupy", lambda: cupy)
        slot = tmp_path / "pci" / "0000:01:00.0"
        slot.mkdir(parents=True)
        (slot / "vendor").write_text("0x10de\n" if card else "0x8086\n")
        (slot / "class").write_text("0x030200\n")
        monkeypatch.setattr(driver, "_PCI_DEVICES", slot.parent)
        driver.find_driver.cache_clear()

    yield install
    driver.find_driver.cache_clear()


def test_each_gpu_is_found_and_described(install):
    install(0)
    gpus = (driver.Gpu("Card 70", (8, 6), 24 * 2**30), driver.Gpu("Card 71", (8, 6), 25 * 2**30))
    assert driver.find_driver() == driver.Driver((12, 4), gpus)
    assert devices.visible_devices() == ["cuda:0", "cuda:1"]
    names = ["auto", "cuda", " CUDA:1 ", "cpu"]
    assert [devices.resolve_device(name) for name in names] == ["cuda:0", "cuda:0", "cuda:1", "cpu"]
    with pytest.raises(DeviceError, match="no device cuda:2: use cuda:0, cuda:1 or cpu"):
        devices.resolve_device("cuda:2")


def test_the_drivers_constants_are_cudas():
    cuda = pytest.importorskip("cuda.bindings.driver")
    assert driver._STUB_LIBRARY == cuda.CUresult.CUDA_ERROR_STUB_LIBRARY
    assert driver._NO_DEVICE == cuda.CUresult.CUDA_ERROR_NO_DEVICE
    attribute = cuda.CUdevice_attribute
    assert driver._CAPABILITY_MAJOR == attribute.CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR
    assert driver._CAPABILITY_MINOR == attribute.CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR


@pytest.mark.parametrize(
    ("setup", "reason"),
    [
        ({"status": None}, "no NVIDIA driver"),
        ({"status": 34}, "no NVIDIA driver"),
        ({"status": 100, "card": False}, "sees no GPU"),
        ({"status": 0, "cupy": False}, "gpu extra"),
    ],
)
def test_without_a_gpu_auto_is_the_cpu_and_cuda_is_an_error(install, setup, reason):
    install(**setup)
    assert devices.resolve_device("auto") == "cpu"
    with pytest.raises(DeviceError, match=reason):
        devices.resolve_device("cuda:0")


@pytest.mark.parametrize(("status", "reason"), [(803, "mismatch, error 803"), (100, "error 100")])
def test_auto_does_not_hide_a_broken_gpu(install, status, reason):
    install(status)
    with pytest.raises(DeviceError, match=reason):
        devices.resolve_device("auto")
    assert devices.resolve_device("cpu") == "cpu"


def test_a_gpu_hidden_on_purpose_is_not_broken(install, monkeypatch):
    install(100)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    assert devices.resolve_device("auto") == "cpu"


@pytest.mark.parametrize("name", ["gpu", "cuda:", "cuda:-1", "cuda:one", "", None])
def test_an_unknown_name_lists_the_known_ones(name):
    with pytest.raises(DeviceError, match="auto, cpu or cuda:N"):
        devices.resolve_device(name)


def test_choosing_a_device_is_silent_and_does_not_import_cupy():
    code = "import sys, trex_core.backends.devices as d; d.resolve_device('auto')"
    code += "; sys.exit('cupy' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


def test_a_cupy_that_does_not_load_is_an_error(install, monkeypatch):
    install(0)
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(DeviceError, match="CuPy cannot be loaded"), devices.open_backend("auto"):
        pass


def test_the_real_cupy_without_a_driver_gives_a_clear_error():
    if driver.find_driver() or not devices.has_cupy():
        pytest.skip("needs CuPy, on a machine without a driver")
    code = "from trex_core.backends.gpu.backend import open_gpu; open_gpu('cuda:0').__enter__()"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert re.search(r"DeviceError: cuda:0 failed .*trex doctor", done.stderr)


@pytest.mark.usefixtures("device")
def test_each_of_cupys_ways_to_run_out_of_memory_gets_advice():
    import cupy
    from cupy.cuda import cufft
    from nvmath.bindings.cufft import cuFFTError

    errors = [
        cupy.cuda.memory.OutOfMemoryError(1, 1),
        cupy.cuda.runtime.CUDARuntimeError(2),
        cufft.CuFFTError(2),
        cuFFTError(2),
    ]
    for error in errors:
        with pytest.raises(DeviceError, match="cuda:1 ran out of memory; bin"), runtime.explained("cuda:1"):
            raise error
    with pytest.raises(KeyError), runtime.explained("cuda:1"):
        raise KeyError


def test_the_device_works_again_after_running_out_of_memory(device):
    with pytest.raises(DeviceError, match="out of memory"), devices.open_backend(device) as gpu:
        gpu.xp.zeros(2 * gpu.free_bytes(), np.uint8)
    with devices.open_backend(device) as gpu:
        assert gpu.to_host(gpu.xp.ones(3)).sum() == 3


def test_free_memory_falls_by_what_is_allocated(gpu):
    before = gpu.free_bytes()
    array = gpu.xp.zeros(2**26, np.uint8)
    assert before - gpu.free_bytes() == pytest.approx(array.nbytes, rel=0.2)


@pytest.mark.parametrize(
    "array",
    [
        noise((7, 5, 3)),
        noise((7, 5, 3)).transpose(2, 0, 1)[::-1],
        noise((9, 4)).astype(">f4"),
        np.arange(99, dtype=np.int16),
        np.array(2.5),
        np.zeros((0, 3), np.int16),
    ],
    ids=["plain", "strided", "big-endian", "int16", "scalar", "empty"],
)
def test_arrays_cross_in_pieces_unchanged(gpu, monkeypatch, array):
    monkeypatch.setattr(backend, "_PIECE_BYTES", 130)
    there = gpu.to_device(array)
    assert there.flags.c_contiguous and gpu.to_device(there) is there
    np.testing.assert_array_equal(gpu.to_host(there), array.astype(there.dtype), strict=True)
    np.testing.assert_array_equal(gpu.to_host(there.T), array.T)

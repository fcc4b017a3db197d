"""The self-test, and the command that reports it."""

import pytest
from click.testing import CliRunner

from trex_cli.main import main
from trex_core import DeviceError
from trex_core.backends import devices
from trex_core.backends.gpu import driver, launch
from trex_core.pipeline import selftest

KERNELS = sorted(
    name for file in launch.SOURCES.glob("*.cu") for name in launch.kernel_names(file.read_text())
)


def doctor(*arguments):
    return CliRunner().invoke(main, ["doctor", *arguments])


@pytest.fixture
def break_kernel(machine, monkeypatch):
    """Makes one kernel do nothing, on the second GPU only."""
    from tests.gpu.standin.kernels import RawKernel

    def break_kernel(name):
        def call(self, *arguments, launch=RawKernel.__call__):
            if (self.name, machine.current) != (name, 1):
                launch(self, *arguments)

        monkeypatch.setattr(RawKernel, "__call__", call)

    return break_kernel


def test_a_sound_device_passes_with_room_to_spare(device, monkeypatch):
    monkeypatch.setattr(selftest, "TOLERANCE", selftest.TOLERANCE / 10)
    result = doctor("--device", device)
    assert result.exit_code == 0, result.output
    assert result.output.count("self-test passed") == 1 and "auto    uses cuda:0" in result.output


@pytest.mark.parametrize("name", KERNELS)
def test_the_self_test_depends_on_every_kernel(break_kernel, name):
    break_kernel(name)
    with pytest.raises(DeviceError, match="cuda:1 failed its self-test"):
        selftest.self_test("cuda:1")


def test_doctor_names_the_faulty_gpu(break_kernel):
    break_kernel("add_filtered")
    result = doctor()
    assert result.exit_code == 1
    for text in ("for CUDA up to 12.9", "Stand-in, compute capability 8.6, 8.59 GB", "cuda:1 cannot be used"):
        assert text in result.output
    assert result.output.index("self-test passed") < result.output.index("FAILED")


def test_having_no_gpu_is_not_a_fault_unless_one_is_asked_for(monkeypatch):
    monkeypatch.setattr(driver, "find_driver", lambda: None)
    result = doctor()
    assert result.exit_code == 0 and "no NVIDIA driver" in result.output and "uses cpu" in result.output
    assert doctor("--device", "cuda:0").exit_code == 1


def test_doctor_says_why_a_gpu_is_unused(machine, monkeypatch):
    monkeypatch.setattr(devices, "has_cupy", lambda: False)
    assert "unused: install TRex with its gpu extra" in doctor().output

"""The self-test, and the command that reports it."""

import pytest
from click.testing import CliRunner

from tests.gpu.cases import assert_close
from trex_cli.main import main
from trex_core import DeviceError, reconstruct, simulate
from trex_core.backends import devices
from trex_core.backends.gpu import driver, launch, soundness
from trex_core.pipeline import selftest, speed_report

PLAIN = [name for name in launch.all_kernel_names() if not name.startswith(("fast", "pad"))]


def doctor(*arguments):
    return CliRunner().invoke(main, ["doctor", *arguments])


@pytest.fixture
def break_kernel(machine):
    """Makes kernels do nothing, on the second GPU only."""
    soundness.VERDICTS.clear()
    return lambda *names: machine.broken.update((name, 1) for name in names)


def test_a_sound_device_passes_with_room_to_spare(device, monkeypatch):
    monkeypatch.setattr(selftest, "TOLERANCE", selftest.TOLERANCE / 10)
    result = doctor("--device", device)
    assert result.exit_code == 0, result.output
    assert result.output.count("self-test passed") == 1 and "auto    uses cuda:0" in result.output


def test_the_self_test_launches_every_kernel(break_kernel, machine):
    assert selftest.self_test("cuda:1") == []
    assert set(launch.all_kernel_names()) <= set(machine.work) and machine.counts["replays"]


@pytest.mark.parametrize("name", PLAIN)
def test_the_self_test_depends_on_every_kernel(break_kernel, name):
    break_kernel(name)
    with pytest.raises(DeviceError, match="cuda:1 failed its self-test"):
        selftest.self_test("cuda:1")


@pytest.mark.parametrize("name", [*sorted(set(launch.all_kernel_names()) - set(PLAIN)), "graphs"])
def test_a_fast_path_that_fails_gives_way_to_the_plain_one_and_says_so(break_kernel, name):
    break_kernel(name)
    scan = simulate(beam="fan" if name == "graphs" else "cone", size=12, views=7)
    spec = scan.spec | {"method": {"name": "sart", "sweeps": 3}}
    broken, sound = (reconstruct(scan.sinogram, spec, device=device) for device in ("cuda:1", "cuda:0"))
    assert_close(broken.volume, sound.volume, 1e-3)
    assert ["plain_kernels" in [f.code for f in result.findings] for result in (broken, sound)] == [
        True,
        False,
    ]


def test_the_benchmark_reports_each_job_on_each_device(break_kernel, monkeypatch):
    break_kernel("fast_update")
    small = [({"beam": "cone", "size": 16, "slices": 8, "views": 20}, {"name": "fbp"})]
    monkeypatch.setattr(speed_report, "JOBS", small)
    output = doctor("--benchmark", "--device", "cuda:1").output
    assert "self-test passed" in output and "The fast 3D kernels gave wrong values on cuda:1" in output
    on_cpu, on_gpu = (line.split()[5:] for line in output.splitlines()[-2:])
    assert (on_cpu[0], on_gpu[0], on_gpu[2]) == ("cpu", "cuda:1", on_cpu[2]) and float(on_gpu[3]) < 1e-4


def test_doctor_names_the_faulty_gpu(break_kernel):
    break_kernel("add_filtered")
    result = doctor()
    assert result.exit_code == 1
    for text in ("for CUDA up to 12.9", "Hosted, compute capability 8.6, 8.59 GB", "cuda:1 cannot be used"):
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

"""`trex doctor`."""

import platform
from importlib import metadata

import click

from trex_core.errors import DeviceError

_OLDEST_CUDA = (12, 0)
_OLDEST_CAPABILITY = (7, 5)


@click.command()
@click.option("--device", help="Test only this device, such as cuda:0.  [default: every visible GPU]")
@click.option("--benchmark", is_flag=True, help="Also time typical jobs, for a report that you can send us.")
def command(device: str | None, benchmark: bool) -> None:
    """Report the driver, the devices and their memory, and test each GPU against the CPU.

    Exits with 1 if a GPU is faulty. Having none is not a fault.
    """
    import psutil

    from trex_core.backends import devices
    from trex_core.backends.gpu import driver
    from trex_core.spec.sizes import format_bytes

    memory = psutil.virtual_memory()
    free, total = format_bytes(memory.available), format_bytes(memory.total)
    _say("TRex", f"{metadata.version('trex-ct')}, Python {platform.python_version()}, {platform.platform()}")
    _say(
        "cpu",
        f"{psutil.cpu_count()} threads, {free} of {total} free",
    )
    _say("CuPy", _cupy_version() if devices.has_cupy() else "not installed")
    _check_plugins()
    found = driver.find_driver()
    _say("driver", f"NVIDIA, for CUDA up to {_dotted(found.cuda_version)}" if found else "no NVIDIA driver")
    gpus = found.gpus if found else ()
    if found and found.cuda_version < _OLDEST_CUDA:
        _say("", f"too old: TRex needs a driver for CUDA {_dotted(_OLDEST_CUDA)} or later")

    chosen = None if device is None else devices.resolve_device(device)
    failed, passed = list[str](), list[str]()
    for index, gpu in enumerate(gpus):
        name = f"cuda:{index}"
        _say(
            name,
            f"{gpu.name}, compute capability {_dotted(gpu.capability)}, {format_bytes(gpu.memory_bytes)}",
        )
        if gpu.capability < _OLDEST_CAPABILITY:
            _say("", f"older than {_dotted(_OLDEST_CAPABILITY)}, the oldest that the kernels are checked for")
        if not devices.has_cupy():
            _say("", f"unused: {devices.INSTALL_ADVICE}")
        elif chosen in (None, name):
            (passed if _test(name) else failed).append(name)
    _say("auto", f"uses {devices.resolve_device('auto')}")
    if benchmark:
        _benchmark(passed)
    if failed:
        raise DeviceError(f"{', '.join(failed)} cannot be used")


def _test(name: str) -> bool:
    from trex_core.backends import devices
    from trex_core.pipeline.selftest import self_test
    from trex_core.spec.sizes import format_bytes

    try:
        with devices.open_backend(name) as backend:
            _say("", f"{format_bytes(backend.free_bytes())} free for a reconstruction")
        notes = self_test(name)
    except DeviceError as error:
        _say("", f"self-test FAILED: {error}")
        if error.__cause__:
            click.echo(f"{type(error.__cause__).__name__}: {error.__cause__}", err=True)
        return False
    _say("", "self-test passed: tiny reconstructions match the CPU's")
    for note in notes:
        _say("", note)
    return True


def _benchmark(gpus: list[str]) -> None:
    from trex_core.backends.cpu.wide import WIDE
    from trex_core.backends.threads import thread_count
    from trex_core.pipeline.speed_report import time_jobs

    click.echo(f"\nThe CPU uses {thread_count()} threads, with {WIDE} lanes in 2D.")
    click.echo(f"{'job':<38}{'device':<8}{'seconds':>8}{'SNR, dB':>9}{'off the CPU':>13}")
    for job, name, seconds, snr_db, difference in time_jobs(gpus):
        click.echo(
            f"{job:<38}{name:<8}{seconds:>8.3f}{snr_db:>9.2f}" + f"{difference:>13.1e}" * (name != "cpu")
        )


def _cupy_version() -> str:
    # Its distribution is named after the CUDA version, and two of them conflict.
    names = sorted(set(metadata.packages_distributions().get("cupy", [])))
    return ", ".join(f"{name} {metadata.version(name)}" for name in names) or "installed"


def _say(label: str, text: str) -> None:
    click.echo(f"{label:<8}{text}")


def _dotted(version: tuple[int, int]) -> str:
    return ".".join(map(str, version))


def _check_plugins() -> None:
    from trex_core.io.discovery import formats
    from trex_core.spec import registry

    for noun, names in (
        ("methods", registry.methods()),
        ("priors", registry.priors()),
        ("formats", formats()),
    ):
        _say(noun, ", ".join(names))
    for failure in registry.load_failures():
        _say("", str(failure))

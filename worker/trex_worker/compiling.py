"""Compiles the kernels while the worker waits for its first job: python -m trex_worker.compiling."""

import hashlib
import os
import platform
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import trex_core


def _mark() -> Path:
    """Says that this very installation has been compiled, which saves each later start some seconds."""
    sources = sorted(Path(trex_core.__file__).parent.glob("backends/cpu/*.py"))
    state = [
        platform.node(),
        sys.prefix,
        os.environ.get("NUMBA_CACHE_DIR"),
        *((path, path.stat().st_mtime) for path in sources),
    ]
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "trex" / f"compiled-{hashlib.sha256(repr(state).encode()).hexdigest()[:16]}"


def start() -> subprocess.Popen[bytes] | None:
    """A job that comes meanwhile compiles for itself what it does not find."""
    with suppress(OSError, RuntimeError):  # There may be no home.
        if _mark().exists():
            return None
    return subprocess.Popen([sys.executable, "-m", __name__], stdin=subprocess.DEVNULL)


def compile_kernels() -> None:
    for beam in ("fan", "cone"):
        scan = trex_core.simulate(beam=beam, size=16, views=12)
        for method in ("auto", "fbp", "trex"):
            trex_core.reconstruct(scan.sinogram, scan.spec | {"method": {"name": method}}, device="cpu")
    with suppress(OSError, RuntimeError):
        _mark().parent.mkdir(parents=True, exist_ok=True)
        _mark().touch()


if __name__ == "__main__":
    os.nice(10)
    compile_kernels()

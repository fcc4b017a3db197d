"""Builds translated PTX into a library, and launches its kernels."""

import ctypes
import hashlib
import json
import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from tests.gpu.hosted.translation import Translation

HERE = Path(__file__).parent
CACHE = Path(tempfile.gettempdir(), f"trex-hosted-gpu-{os.getuid()}")
_SOURCES = b"".join((HERE / name).read_bytes() for name in ("machine.h", "instructions.py", "translation.py"))
# PTX says itself where it fuses a multiplication, and its integers wrap.
_FLAGS = "-O1 -w -march=native -ffp-contract=off -fwrapv -fno-strict-aliasing -fno-math-errno -shared -fPIC"
FAULTS = {1: "a misaligned address", 2: "an address outside its arrays", 3: "a trap"}
Word = ctypes.c_uint64


class Launch(ctypes.Structure):
    _fields_ = (
        ("shape", Word * 6),
        *((name, Word) for name in ("first_block", "backwards", "watched")),
        ("allocations", Word * 64),
        *((name, Word) for name in ("instructions", "requests", "sectors", "fault")),
    )


@dataclass(frozen=True)
class Kernel:
    name: str
    parameter_sizes: list
    entry: object

    def run(self, state, arguments):
        self.entry(ctypes.byref(state), (ctypes.c_char_p * len(arguments))(*arguments))


def load_module(ptx):
    stem = CACHE / hashlib.sha256(_SOURCES + ptx.encode()).hexdigest()[:24]
    if not stem.with_suffix(".so").exists():
        translation = Translation(ptx)
        sizes = json.dumps(json.dumps(translation.parameter_sizes))
        source = "\n".join([*translation.lines, f"const char *parameter_sizes = {sizes};"])
        partial = stem.with_suffix(f".{os.getpid()}")
        command = ["gcc", *_FLAGS.split(), "-I", HERE, "-x", "c", "-", "-o", partial, "-lm"]
        built = subprocess.run(command, input=source, text=True, capture_output=True)
        assert built.returncode == 0, built.stderr[:2000]
        partial.replace(stem.with_suffix(".so"))
    # This kind keeps the GIL, as the machine's state is global.
    library = ctypes.PyDLL(str(stem.with_suffix(".so")))
    sizes = json.loads(ctypes.c_char_p.in_dll(library, "parameter_sizes").value)
    return {name: Kernel(name, sizes[name], getattr(library, f"launch_{name}")) for name in sizes}

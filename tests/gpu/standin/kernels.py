"""`cupy.RawKernel` on the host: g++ compiles the same source, and gets the bytes that a device would."""

import ctypes
import re
import subprocess
import tempfile
from functools import cache
from itertools import combinations
from pathlib import Path

import numpy as np

from tests.gpu.standin.array import DeviceArray, machine
from trex_core.backends.gpu.launch import kernel_names

HEADER = Path(__file__).with_name("cuda_on_host.h")
FAST = ("-O2", "-march=native")
SANITIZED = ("-O0", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all")
WRITES = 2
LARGEST_GRID, LARGEST_BLOCK, MOST_THREADS = (2**31 - 1, 65535, 65535), (1024, 1024, 64), 256


@cache
def compile_for_host(source, flags):
    exports = "".join(f"EXPORT({name})\n" for name in kernel_names(source))
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "kernels.so")
        command = ["g++", "-std=c++17", "-shared", "-fPIC", "-Wall", "-Wno-unknown-pragmas", "-Werror"]
        command += [*flags, "-fno-math-errno", "-include", HEADER, "-x", "c++", "-", "-o", library]
        # Keeps a kernel's name from resolving to a function of another library.
        command += ["-Wl,-Bsymbolic"]
        done = subprocess.run(command, input=source + exports, text=True, capture_output=True)
        assert done.returncode == 0, done.stderr
        return ctypes.CDLL(str(library))


class RawKernel:
    flags = FAST

    def __init__(self, code, name):
        self.name = name
        declared = re.search(rf"^KERNEL {name}\((.*?)\)", code, re.S | re.M)[1].split(",")
        self._restricted = ["__restrict__" in parameter for parameter in declared]
        library = compile_for_host(code, self.flags)
        self._launch = getattr(library, f"launch_{name}")
        self._launch.restype = None
        out = (ctypes.c_int * 192)()
        count = getattr(library, f"signature_{name}")(out)
        self._parameters = [(out[3 * i], chr(out[3 * i + 1]), out[3 * i + 2]) for i in range(count)]

    def __call__(self, grid, block, args):
        assert all(type(part) is tuple for part in (grid, block, args))
        grid, block = (*grid, 1, 1)[:3], (*block, 1, 1)[:3]
        limits = zip(grid + block, LARGEST_GRID + LARGEST_BLOCK, strict=True)
        assert all(1 <= size <= limit for size, limit in limits), (grid, block)
        assert np.prod(block) <= MOST_THREADS
        packed = [_pack(value, *kind) for value, kind in zip(args, self._parameters, strict=True)]
        self._check_restrict(args)
        skipped = int(np.prod(grid)) - 1 if machine.only_last_block else 0
        machine.counts["launches"] += 1
        machine.launched.add(self.name)
        self._launch(
            (ctypes.c_char_p * len(packed))(*packed),
            (ctypes.c_long * 8)(*grid, *block, skipped, machine.backwards),
        )

    def _check_restrict(self, args):
        """A restricted pointer may share memory with another only if the kernel writes neither."""
        arrays = [index for index, value in enumerate(args) if isinstance(value, DeviceArray)]
        for a, b in combinations(arrays, 2):
            written = WRITES in (self._parameters[a][0], self._parameters[b][0])
            if written and (self._restricted[a] or self._restricted[b]):
                assert not np.may_share_memory(args[a].host, args[b].host), self.name


def _pack(value, is_pointer, kind, size):
    if is_pointer and type(value) is np.uint64 and value == 0:
        return value.tobytes()
    if is_pointer:
        assert isinstance(value, DeviceArray), f"a pointer was given a {type(value)}"
        # Structs in arrays are all made of floats.
        assert (value.dtype.kind, value.itemsize) == (("f", 4) if kind == "V" else (kind, size))
        assert value.flags.c_contiguous and value.device.id == machine.current
        return np.uint64(value.host.ctypes.data).tobytes()
    # CuPy sends a Python int as 64 bits and a float as a double, whatever the kernel declares.
    value = np.asarray(value)
    assert (value.dtype.kind, value.nbytes) == (kind, size), f"{kind}{size} was given {value!r}"
    return value.tobytes()

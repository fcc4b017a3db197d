"""The vectors of the 2D kernels: sixteen lanes where the CPU has AVX-512, and else eight.

The 3D kernels keep eight, as their lanes must stay within a few rows of each other on the detector.
"""

import os

from llvmlite import binding

from trex_core.backends.cpu.simd import LANES, makers
from trex_core.errors import InputError


def _lanes() -> int:
    if asked := os.environ.get("TREX_LANES"):
        if asked not in ("8", "16"):
            raise InputError(f"TREX_LANES is {asked!r:.20}; set it to 8 or 16, or leave it out")
        return int(asked)
    try:
        return 16 if binding.get_host_cpu_features().get("avx512f") else LANES
    except RuntimeError:  # LLVM cannot ask every kind of CPU
        return LANES


WIDE = _lanes()
splat, lane_numbers, load, load_before, gather_quads = makers(WIDE)

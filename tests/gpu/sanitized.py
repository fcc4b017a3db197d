"""Launches every kernel under the sanitizers, which test_memory_safety.py loads before starting this."""

import sys

import numpy as np

from tests.gpu.cases import GEOMETRIES
from tests.gpu.routines import FAMILY_CALLS, PROJECTOR_CALLS, SHAPES, run
from tests.gpu.standin.array import machine
from tests.gpu.standin.kernels import SANITIZED, RawKernel
from tests.gpu.standin.namespace import STANDIN
from trex_core.backends.gpu.backend import GpuBackend
from trex_core.backends.gpu.launch import load_kernel


def main():
    RawKernel.flags = SANITIZED
    backend = GpuBackend(STANDIN, "cuda:0")
    for calls, cases in ((PROJECTOR_CALLS, GEOMETRIES.values()), (FAMILY_CALLS, SHAPES)):
        for call in calls:
            for case in cases:
                assert all(np.isfinite(array).all() for array in run(call, backend, case))
    print(*sorted(machine.launched), flush=True)

    print("now overrunning on purpose", file=sys.stderr, flush=True)
    short, sums = STANDIN.zeros(1000, np.float32), STANDIN.zeros(1)
    load_kernel(STANDIN, "dot.cu", "partial_dots").over(1, short, short, sums, 1001, 1)


if __name__ == "__main__":
    main()

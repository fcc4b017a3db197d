"""How near each CPU kernel comes to one core's arithmetic and memory: python -m benchmarks.limits"""

import math

import numpy as np

from benchmarks.peers import paper_geometry, phantom_scan
from benchmarks.speed_3d import walnut_geometry
from benchmarks.sweeps import prepared, sweep
from benchmarks.timing import best_seconds, print_table, threads
from trex_core.backends.cpu.backend import CpuBackend
from trex_core.backends.cpu.pointers import start_of
from trex_core.backends.cpu.simd import LANES, fma, load, store
from trex_core.backends.cpu.threads import exact_kernel

# For eight voxels and a view, counted in the source: vector operations, and bytes of the volume.
WORK = {"SART, 512²": (85, 0), "SART, 256³": (48, 64), "FDK's back-projection, 256³": (12, 2)}


@exact_kernel
def _arithmetic(values, turns):
    """Fourteen independent operations a turn."""
    at = start_of(values)
    a, b, c, d, e, f, g = (
        load(at, 0),
        load(at, 1),
        load(at, 2),
        load(at, 3),
        load(at, 4),
        load(at, 5),
        load(at, 6),
    )
    h, i, j, k, m, n, o = a + 1, b + 1, c + 1, d + 1, e + 1, f + 1, g + 1
    x = load(at, 7)
    for _ in range(turns):
        a, b, c, d = fma(x, x, a), fma(x, x, b), fma(x, x, c), fma(x, x, d)
        e, f, g, h = fma(x, x, e), fma(x, x, f), fma(x, x, g), fma(x, x, h)
        i, j, k, m, n, o = i + x, j + x, k + x, m + x, n + x, o + x
    store(at, 0, a + b + c + d + e + f + g + h + i + j + k + m + n + o)


def rows():
    values, large = np.zeros(16, np.float32), np.ones(2**26, np.float32)
    operations = 14 * 10**7 / best_seconds(lambda: _arithmetic(values, 10**7))
    bandwidth = 2 * large.nbytes / best_seconds(lambda: np.add(large, 1, out=large))
    cone = walnut_geometry(256, 32)
    methods = [
        prepared(CpuBackend(), one, phantom_scan(one), name="sart") for one in (paper_geometry(), cone)
    ]
    x, problem = methods[1].x, methods[1].problem
    calls = [lambda m=m: sweep(m) for m in methods] + [
        lambda: problem.projector.add_filtered(x, problem.data, range(32))
    ]
    for (name, (count, size)), call, geometry in zip(
        WORK.items(), calls, (paper_geometry(), cone, cone), strict=True
    ):
        rate = math.prod(geometry.shape) * geometry.view_count / LANES / best_seconds(call)
        yield [name, f"{count * rate / operations:.0%}", f"{size * rate / bandwidth:.0%}"]


if __name__ == "__main__":
    with threads(1):
        print_table(["kernel", "of the arithmetic", "of the memory's bandwidth"], rows())

"""The wait for the compiler in a first reconstruction: python -m benchmarks.first_run"""

import os
import subprocess
import sys
import tempfile
from functools import partial

from benchmarks.timing import best_seconds, duration, print_table

CODE = (
    "import trex_core as t; s = t.simulate(beam='{}', size=64, views={}); t.reconstruct(s.sinogram, s.spec)"
)


def rows():
    for beam, views in (("fan", 30), ("fan", 200), ("cone", 30), ("cone", 200)):
        with tempfile.TemporaryDirectory() as cache:
            command, environment = (
                [sys.executable, "-c", CODE.format(beam, views)],
                os.environ | {"NUMBA_CACHE_DIR": cache},
            )
            run = partial(subprocess.run, command, env=environment, check=True)
            cold, warm = (best_seconds(run, 1, warm=False) for _ in range(2))
        yield [f"{beam}, {views} views", duration(cold - warm)]


if __name__ == "__main__":
    print_table(["the default method", "compiling"], rows())

"""A sweep of each method beside ASTRA's, and what the prior costs: python -m benchmarks.paper_speed"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.peers import astra_method, paper_geometry, phantom_scan
from benchmarks.sweeps import prepared, sweep
from benchmarks.timing import best_seconds, duration, print_table, threads
from trex_core.backends.cpu.backend import CpuBackend
from trex_core.geometry import Geometry
from trex_core.methods.priors.base import make_penalty
from trex_core.simulation import make_geometry

METHODS = ["art", "sirt", "sart", "cgls", "bssart", "bicav", "os-sqs", "trex", "os", "os-mom", "admm-pcg"]


def sweep_seconds(geometry: Geometry, projections: np.ndarray, repeats: int = 5, **options: Any) -> float:
    """The mean of two sweeps, which is one step of the ADMM methods."""
    method = prepared(CpuBackend(), geometry, projections, **options)
    return best_seconds(lambda: (sweep(method), sweep(method)), repeats) / 2


def astra_seconds(name: str, geometry: Geometry, sinogram: np.ndarray) -> float | None:
    iterations = {"art": sinogram.size, "sart": geometry.view_count, "sirt": 1, "cgls": 1}.get(name)
    if iterations is None:
        return None
    options = {} if name == "cgls" else {"MinConstraint": 0.0}
    with astra_method(name.upper(), geometry, sinogram, **options) as run:
        # The difference leaves out what ASTRA sets up anew in each call.
        one, three = (best_seconds(lambda n=sweeps: run(n * iterations), 2) for sweeps in (1, 3))
    return (three - one) / 2


def beside_astra() -> Iterator[list[str]]:
    geometry = paper_geometry()
    sinogram = phantom_scan(geometry)
    for name in METHODS:
        ours = []
        for count in (1, 2):
            with threads(count):
                ours.append(sweep_seconds(geometry, sinogram, name=name))
        theirs = astra_seconds(name, geometry, sinogram)
        peer = [duration(theirs), f"{theirs / ours[0]:.1f}×"] if theirs else ["", ""]
        yield [f"`{name}`", *map(duration, ours), *peer]


def prior_beside_projections() -> Iterator[list[str]]:
    for label, geometry in [("512²", paper_geometry()), ("256³", make_geometry("cone", 256, 30))]:
        method = prepared(CpuBackend(), geometry, phantom_scan(geometry), name="sart")
        projections = 2 * best_seconds(lambda m=method: sweep(m), 3)
        x, scratch = method.x, np.empty_like(method.x)
        for prior in ("sad", "itv", "atv"):
            step = make_penalty(prior, x.shape).dual_step(CpuBackend(), rho=100)
            seconds = best_seconds(lambda s=step, x=x, scratch=scratch: s.apply(x, scratch), 3)
            yield [
                f"`{prior}`, {label}",
                duration(seconds),
                duration(projections),
                f"{seconds / projections:.2f}×",
            ]


if __name__ == "__main__":
    header = ["sweep at 512², 30 × 888 rays", "one thread", "two threads", "ASTRA", "ratio on one thread"]
    print_table(header, beside_astra())
    with threads(2):
        print_table(["ADMM step, 30 views", "prior", "two SART sweeps", "ratio"], prior_beside_projections())

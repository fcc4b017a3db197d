"""A few typical jobs, timed on a device and compared with the CPU's results."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from trex_core.pipeline.running import reconstruct
from trex_core.simulation import simulate

JOBS: tuple[tuple[dict[str, Any], dict[str, Any]], ...] = (
    ({"beam": "parallel", "size": 1024, "views": 900}, {"name": "fbp"}),
    ({"beam": "cone", "size": 192, "slices": 192, "views": 180}, {"name": "fbp"}),
    ({"beam": "fan", "size": 512, "views": 30}, {"name": "trex", "sweeps": 30}),
    ({"beam": "cone", "size": 192, "slices": 192, "views": 30}, {"name": "trex", "sweeps": 10}),
)


class Timing(NamedTuple):
    job: str
    device: str
    seconds: float
    """Of the solve with its transfers, the second time that it is run."""
    snr_db: float
    difference: float
    """From the CPU's volume, as a share of its norm."""


def time_jobs(gpus: list[str]) -> Iterator[Timing]:
    for options, method in JOBS:
        scan, expected = simulate(**options), None
        shape = "×".join(map(str, scan.reference.shape))
        job = f"{method['name']}, {options['beam']}, {shape}, {options['views']} views"
        for device in ["cpu", *gpus]:
            for _ in range(2):
                result = reconstruct(scan.sinogram, scan.spec | {"method": method}, device=device)
            expected = result.volume if expected is None else expected
            error, difference = (
                np.linalg.norm(result.volume - one) / np.linalg.norm(one)
                for one in (scan.reference, expected)
            )
            yield Timing(job, device, result.seconds, float(-20 * np.log10(error)), float(difference))

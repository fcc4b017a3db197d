"""The CPU as a `Backend`."""

import importlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.cpu import slicewise
from trex_core.backends.cpu.projector import CpuProjector
from trex_core.backends.cpu.threads import kernel, run_parallel
from trex_core.backends.memory import free_host_bytes
from trex_core.backends.projector import Array, Projector
from trex_core.backends.threads import sharing_cores, thread_count
from trex_core.backends.view_tables import is_upright
from trex_core.geometry import Geometry

_BLOCK = 2**16


class CpuBackend(Backend):
    name = "cpu"
    xp = np

    def projector(self, geometry: Geometry) -> Projector:
        if not is_upright(geometry):
            from trex_core.backends.cpu.joseph import CpuJosephProjector

            return CpuJosephProjector(self, geometry)
        return slicewise.SlicewiseProjector(geometry) if slicewise.suits(geometry) else CpuProjector(geometry)

    def to_device(self, array: Array) -> Array:
        return np.asarray(array, order="C")

    def to_host(self, array: Array) -> np.ndarray:
        return np.asarray(array)

    def dot(self, a: Array, b: Array) -> Array:
        if a.size != b.size:
            raise ValueError(f"cannot multiply arrays of shapes {a.shape} and {b.shape}")
        sums = np.zeros(-(-a.size // _BLOCK))
        run_parallel(_block_dots, len(sums), a.ravel(), b.ravel(), sums, grain=8)
        return sums.sum()

    def rfftn(self, array: Array, shape: tuple[int, ...], axes: tuple[int, ...]) -> Array:
        import scipy.fft

        return scipy.fft.rfftn(array, shape, axes, workers=thread_count())

    def irfftn(self, array: Array, shape: tuple[int, ...], axes: tuple[int, ...]) -> Array:
        import scipy.fft

        return scipy.fft.irfftn(array, shape, axes, workers=thread_count())

    def ifft_columns(self, array: Array) -> Array:
        import scipy.fft

        return scipy.fft.ifft(array, axis=0, overwrite_x=True, workers=thread_count())

    def side_by_side(self, work: Callable[[int], object], count: int) -> None:
        team = min(thread_count(), count)

        def take(number: int) -> None:
            with sharing_cores(team):
                work(number)

        with ThreadPoolExecutor(team, thread_name_prefix="trex-slice") as pool:
            list(pool.map(take, range(count)))

    def kernels(self, family: str) -> Any:
        return importlib.import_module(f"{__package__}.{family}")

    def free_bytes(self) -> int:
        return free_host_bytes()


@kernel
def _block_dots(start: int, stop: int, a: np.ndarray, b: np.ndarray, sums: np.ndarray) -> None:
    for block in range(start, stop):
        first, second = a[block * _BLOCK : (block + 1) * _BLOCK], b[block * _BLOCK : (block + 1) * _BLOCK]
        total = 0.0
        for i in range(len(first)):
            total += np.float64(first[i]) * np.float64(second[i])
        sums[block] = total

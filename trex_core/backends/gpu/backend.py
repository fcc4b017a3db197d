"""A CUDA device, as the methods see it."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from types import EllipsisType
from typing import Any

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.feeding import Feeder
from trex_core.backends.gpu import runtime
from trex_core.backends.gpu.feeder import GpuFeeder
from trex_core.backends.gpu.joseph import GpuJosephProjector
from trex_core.backends.gpu.launch import load_kernel, require_shape
from trex_core.backends.gpu.projector import GpuProjector
from trex_core.backends.projector import Array, Projector
from trex_core.backends.view_tables import is_upright
from trex_core.geometry import Geometry

_PIECE_BYTES = 2**26
"""Arrays cross in pieces, so that reordering one needs no second copy of it on either side."""
_RESERVE_BYTES = 2**28
"""For what no estimate counts: loaded kernels, FFT plans, the kernels' scratch and a piece in transit."""
_DOT_THREADS = 2**17


class GpuBackend(Backend):
    """Usable while its device is current: see `open_gpu`."""

    def __init__(self, cupy: Any, name: str) -> None:
        self.xp, self.name = cupy, name
        self.findings = []
        self._partial_dots = cupy.empty(_DOT_THREADS, np.float64)

    def projector(self, geometry: Geometry) -> Projector:
        return (GpuProjector if is_upright(geometry) else GpuJosephProjector)(self, geometry)

    def to_device(self, array: Array) -> Array:
        if runtime.is_device_array(array):
            # Twice, since CuPy may ignore `order` for another library's array.
            return self.xp.asarray(self.xp.asarray(array), order="C")
        array = np.asarray(array)
        # Not `asarray`, which would stage the whole array in pinned memory and keep that.
        copy = self.xp.empty(array.shape, array.dtype.newbyteorder("="))
        for piece in _pieces(copy):
            copy[piece].set(np.asarray(array[piece], copy.dtype, order="C"))
        return copy

    def to_host(self, array: Array) -> np.ndarray:
        if not isinstance(array, self.xp.ndarray):
            return np.asarray(array)
        copy = np.empty(array.shape, array.dtype)
        for piece in _pieces(array):
            self.xp.asarray(array[piece], order="C").get(out=copy[piece])
        return copy

    def feeder(self) -> Feeder:
        return GpuFeeder(self.xp)

    def dot(self, a: Array, b: Array) -> Array:
        require_shape(a.shape, b=b)
        threads = min(max(a.size, 1), _DOT_THREADS)
        sums = self._partial_dots[:threads]
        load_kernel(self.xp, "dot.cu", "partial_dots").over(threads, a, b, sums, a.size, threads)
        return sums.sum()

    def rfftn(self, array: Array, shape: tuple[int, ...], axes: tuple[int, ...]) -> Array:
        return self.xp.fft.rfftn(array, s=shape, axes=axes)

    def irfftn(self, array: Array, shape: tuple[int, ...], axes: tuple[int, ...]) -> Array:
        # CuPy leaves the transformed axis innermost.
        return self.xp.ascontiguousarray(self.xp.fft.irfftn(array, s=shape, axes=axes))

    def ifft_columns(self, array: Array) -> Array:
        return self.xp.ascontiguousarray(self.xp.fft.ifft(array, axis=0))

    def kernels(self, family: str) -> Any:
        return importlib.import_module(f"{__package__}.families.{family}").Routines(self.xp)

    def return_freed_memory(self) -> None:
        super().return_freed_memory()
        self.xp.get_default_memory_pool().free_all_blocks()

    def free_bytes(self) -> int:
        pool = self.xp.get_default_memory_pool()
        pool.free_all_blocks()
        free = self.xp.cuda.runtime.memGetInfo()[0] - _RESERVE_BYTES
        if limit := pool.get_limit():
            free = min(free, limit - pool.total_bytes())
        return max(free, 0)


@contextmanager
def open_gpu(name: str) -> Iterator[GpuBackend]:
    cupy = runtime.load_cupy()
    with runtime.explained(name), cupy.cuda.Device(int(name.removeprefix("cuda:"))):
        yield GpuBackend(cupy, name)
        # A kernel's failure surfaces only at the next wait.
        cupy.cuda.get_current_stream().synchronize()


def _pieces(array: Array) -> list[slice | EllipsisType]:
    if not array.size:
        return []
    if array.nbytes <= _PIECE_BYTES:
        return [...]
    step = max(_PIECE_BYTES * len(array) // array.nbytes, 1)
    return [slice(start, start + step) for start in range(0, len(array), step)]

"""A device, as the methods see it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from trex_core.backends.feeding import Feeder
from trex_core.backends.memory import trim_heap
from trex_core.backends.projector import Array, Projector
from trex_core.geometry import Geometry
from trex_core.spec.report import Finding


class Backend(ABC):
    name: str
    """`cpu` or `cuda:N`."""
    xp: Any
    """The array namespace. Methods use only what NumPy and CuPy share."""
    findings: Sequence[Finding] = ()
    """What the user should know of how this device did the work."""

    @abstractmethod
    def projector(self, geometry: Geometry) -> Projector: ...

    @abstractmethod
    def to_device(self, array: Array) -> Array:
        """A C-contiguous array of the same type on this device; `array` itself if it already is one."""

    @abstractmethod
    def to_host(self, array: Array) -> np.ndarray: ...

    def feeder(self) -> Feeder:
        return Feeder()

    @abstractmethod
    def dot(self, a: Array, b: Array) -> Array:
        """Σ a·b of two contiguous float32 arrays, summed in float64, as a scalar of this back end."""

    @abstractmethod
    def rfftn(self, array: Array, shape: tuple[int, ...], axes: tuple[int, ...]) -> Array:
        """As `numpy.fft.rfftn`, in single precision."""

    @abstractmethod
    def irfftn(self, array: Array, shape: tuple[int, ...], axes: tuple[int, ...]) -> Array: ...

    @abstractmethod
    def ifft_columns(self, array: Array) -> Array:
        """The inverse FFT of complex64 along axis 0, which may overwrite `array`."""

    def side_by_side(self, work: Callable[[int], object], count: int) -> None:
        """Calls `work` with each number below `count`, several at a time if that is faster."""
        for number in range(count):
            work(number)

    @abstractmethod
    def kernels(self, family: str) -> Any:
        """The fused routines named `family`: on the CPU, the module `backends.cpu.<family>`.

        Every back end offers the public functions of that module, with the same arguments.
        """

    @abstractmethod
    def free_bytes(self) -> int:
        """Memory that a reconstruction can still allocate."""

    def return_freed_memory(self) -> None:
        """Allocators keep freed blocks, which the next slab's arrays, of other sizes, would add to."""
        trim_heap()

"""Where the finished slices go: an array, or a file that appears only once it is whole."""

from collections.abc import Callable

import numpy as np

from trex_core.io.writers import FileOutput
from trex_core.spec import Spec

_CACHE_LINE_SLICES = 16


def written_slices(shape: tuple[int, ...]) -> int:
    """How many are turned to the public layout and written at once. A thin slab has less room to spare."""
    return min(_CACHE_LINE_SLICES, -(-shape[0] // 8)) if len(shape) == 3 else shape[0]


class ArrayOutput:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self._volume = np.zeros(shape, np.float32)

    def holds_earlier_work(self) -> bool:
        return False

    def write(self, start: int, slices: np.ndarray) -> None:
        self._volume[start : start + len(slices)] = slices

    def sync(self) -> None:
        pass

    def finish(self, final_spec: Spec) -> Callable[[], np.ndarray]:
        return lambda: self._volume

    def discard(self) -> None:
        pass


Output = ArrayOutput | FileOutput

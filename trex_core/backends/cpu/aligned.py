"""Parallel stacks whose rows are their slices: a column of voxels needs no resampling along z.

These take footprints that touch at most two detector columns, as all do unless voxels are larger than pixels.
"""

import numpy as np

from trex_core.backends.cpu.pointers import Pointer, shifted
from trex_core.backends.cpu.simd import LANES, fma, load, load_before, most, store, store_before
from trex_core.backends.cpu.tasks import BY_TABLE, TINY, Task
from trex_core.backends.cpu.threads import inline


@inline
def is_narrow(low: np.float32, high: np.float32) -> bool:
    return bool(high <= np.floor(low) + np.float32(2))


@inline
def _two_columns(low: np.float32, high: np.float32) -> tuple[int, np.float32, np.float32]:
    """The first column, and the overlaps with it and the next."""
    high = max(high, low)
    edge = min(np.floor(low) + np.float32(1), high)
    return int(low), edge - low, high - edge


@inline
def back_project_aligned(task: Task, voxels: Pointer, low: np.float32, high: np.float32) -> None:
    column, a, b = _two_columns(low, high)
    values, divisors = shifted(task.values, column * task.pitch), shifted(task.divisors, column * task.pitch)
    for iz in range(0, task.nz, LANES):
        total = fma(a, load(values, iz), b * load(values, task.pitch + iz))
        if task.divisor == BY_TABLE:
            total = total / most(fma(a, load(divisors, iz), b * load(divisors, task.pitch + iz)), TINY)
        store_before(voxels, iz, task.nz, most(task.lowest, load_before(voxels, iz, task.nz) + total))


@inline
def project_aligned(task: Task, voxels: Pointer, low: np.float32, high: np.float32, sums: Pointer) -> None:
    column, a, b = _two_columns(low, high)
    left, right = shifted(sums, column * task.pitch), shifted(sums, (column + 1) * task.pitch)
    for iz in range(0, task.nz, LANES):
        value = load_before(voxels, iz, task.nz)
        store(left, iz, fma(a, value, load(left, iz)))
        store(right, iz, fma(b, value, load(right, iz)))

"""The fused update of the methods that correct a whole volume once for each subset."""

from typing import Any

import numpy as np

from trex_core.backends.cpu.threads import exact_kernel, run_parallel

_VOXELS_PER_THREAD = 2**19


def relax(
    x: np.ndarray,
    correction: np.ndarray,
    divisor: np.ndarray,
    factor: float,
    nonnegative: bool,
    anchor: np.ndarray | None = None,
) -> None:
    """x += factor·(correction + anchor − x) / divisor where divisor > 0; then x = max(x, 0) if `nonnegative`.

    Without an `anchor`, `anchor − x` is left out. NaN stays NaN. Arrays are contiguous float32 of one shape.
    """
    arrays = [
        array.reshape(-1) for array in (x, correction, divisor, correction if anchor is None else anchor)
    ]
    floor = np.float32(0 if nonnegative else -np.inf)
    run_parallel(
        _relax, x.size, *arrays, np.float32(factor), floor, anchor is not None, grain=_VOXELS_PER_THREAD
    )


@exact_kernel
def _relax(
    start: int,
    stop: int,
    x: Any,
    correction: Any,
    divisor: Any,
    anchor: Any,
    factor: Any,
    floor: Any,
    anchored: bool,
) -> None:
    x, correction, divisor, anchor = x[start:stop], correction[start:], divisor[start:], anchor[start:]
    for i in range(len(x)):
        change = correction[i] + (anchor[i] - x[i]) if anchored else correction[i]
        value = x[i] + (factor * change / divisor[i] if divisor[i] > 0 else np.float32(0))
        x[i] = floor if value < floor else value

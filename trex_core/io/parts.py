"""Cuts a large array along its first axis, so that temporaries stay small."""

import math
from collections.abc import Iterator


def parts(shape: tuple[int, ...], values: int) -> Iterator[slice]:
    """Each holds at most `values`, but at least one entry of the first axis."""
    size = max(1, values // math.prod(shape[1:]))
    return (slice(start, min(start + size, shape[0])) for start in range(0, shape[0], size))

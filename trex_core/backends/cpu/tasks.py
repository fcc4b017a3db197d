"""What one pass over the volume does: back-project one view, project the next, or both."""

from typing import NamedTuple

import numpy as np

from trex_core.backends.cpu.footprints import View
from trex_core.backends.cpu.pointers import Pointer

TINY = 1e-30
"""Stands in for a divisor of 0, where the dividend is 0 too."""
UNDIVIDED, BY_TABLE, BY_WIDTH, BY_COUNT = range(4)
"""What a voxel's back-projection is divided by: that of `divisors`, its footprint's width, or its rays."""


class Task(NamedTuple):
    volume: Pointer
    nx: int
    depth: int
    nz: int
    """Slices in a view's window, of the volume's `depth`."""
    columns: int
    pitch: int
    """The detector's rows, rounded up to whole vectors."""
    aligned: bool
    """Whether each row sees exactly one slice."""
    power: int
    back_projects: bool
    back: View
    values: Pointer
    """[column, pitch], or [column] in 2D, followed by zeros."""
    divisor: int
    divisors: Pointer
    lowest: np.float32
    projects: bool
    fore: View

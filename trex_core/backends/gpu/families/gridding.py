import numpy as np

from trex_core.backends.gpu.families import Family
from trex_core.backends.gpu.launch import load_kernel, require_shape
from trex_core.backends.gridding_kernel import HALO
from trex_core.backends.projector import Array


class Routines(Family):
    def spread(self, grid: Array, spectra: Array, gains: Array, lines: Array, taps: Array) -> None:
        (views, count), width = spectra.shape, 2 * (grid.shape[1] - 1 - 2 * HALO)
        require_shape((views, 3), lines=lines)
        arrays = grid.view(np.float32), spectra.view(np.float32), gains, lines, taps
        load_kernel(self._xp, "gridding.cu", "spread_lines").over(
            views * len(gains), *arrays, views, len(gains), count - 1, len(grid), width
        )

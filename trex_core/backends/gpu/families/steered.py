import math

import numpy as np

from trex_core.backends.gpu import structs
from trex_core.backends.gpu.families import Family
from trex_core.backends.gpu.launch import load_kernel, require_shape
from trex_core.backends.projector import Array
from trex_core.backends.steered import DUAL_STEP, GUIDE_CHANNELS, SATURATION, UNIT, channel_length, window

_CHUNK_VOXELS = 2**20
"""Steered at a time: enough to fill a device, with 48 MB of scratch."""


class Routines(Family):
    _scratch: Array = None

    def steer(
        self,
        guide: Array,
        x: Array,
        edge: float,
        width: float,
        histogram_slopes: Array,
        low: float,
        gain: float,
    ) -> None:
        area, channel = math.prod(x.shape[1:]), channel_length(x.shape)
        require_shape((GUIDE_CHANNELS[x.ndim], channel), guide=guide)
        across_planes, across_lines, store_metric, store_histogram_term = (
            load_kernel(self._xp, "steering.cu", name, FLAT=x.ndim == 2)
            for name in ("blur_across_planes", "blur_across_lines", "store_metric", "store_histogram_term")
        )
        grid = structs.stencil(x.shape, np.eye(x.ndim, dtype=int))
        windows = [structs.window(window(width, size)) for size in x.shape]
        chunk = min(max(_CHUNK_VOXELS // area, 1) * area, x.size)
        shape = (x.ndim - 1, len(guide) - 1, chunk)
        if self._scratch is None or self._scratch.shape != shape:
            self._scratch = self._xp.empty(shape, np.float32)
        rough, smooth = self._scratch[0], self._scratch[-1]
        for first in range(0, x.size, chunk):
            count = min(chunk, x.size - first)
            across_planes.over(count, x, rough, grid, windows[0], first, count, 1 / edge)
            if x.ndim == 3:
                across_lines.over(count, rough, smooth, grid, windows[1], count)
            store_metric.over(
                count, smooth, guide, grid, windows[-1], first, count, channel, UNIT, SATURATION
            )
        store_histogram_term.over(
            x.size, x, histogram_slopes, guide[-1, area:], x.size, len(histogram_slopes) - 1, low, gain, UNIT
        )

    def denoise(
        self,
        x: Array,
        noisy: Array,
        dual: Array,
        guide: Array,
        threshold: float,
        huber_delta: float,
        iterations: int,
        nonnegative: bool,
    ) -> None:
        channel = channel_length(x.shape)
        require_shape(x.shape, noisy=noisy)
        require_shape((x.ndim, channel), dual=dual)
        require_shape((GUIDE_CHANNELS[x.ndim], channel), guide=guide)
        primal_step, dual_step = (
            load_kernel(self._xp, "denoising.cu", name, FLAT=x.ndim == 2)
            for name in ("primal_step", "dual_step")
        )
        layout = (dual, guide, x.size, math.prod(x.shape[1:]), math.prod(x.shape[2:]), channel, UNIT)
        step = DUAL_STEP[x.ndim] / threshold
        for _ in range(iterations):
            primal_step.over(x.size, x, noisy, *layout, threshold, nonnegative)
            dual_step.over(x.size, x, *layout, step, 1 / (1 + step * huber_delta))
        primal_step.over(x.size, x, noisy, *layout, threshold, nonnegative)

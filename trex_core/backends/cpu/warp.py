"""Resamples images along one axis, with weights from a table."""

import numpy as np

from trex_core.backends.cpu.threads import kernel

TAPS = 6


@kernel
def resample(
    start: int,
    stop: int,
    images: np.ndarray,
    nearest: np.ndarray,
    fractions: np.ndarray,
    stride: int,
    table: np.ndarray,
    out: np.ndarray,
) -> None:
    """out[view, i] lies table[fractions[i]] past images[view, nearest[i]], towards the pixel `stride` on."""
    for view in range(start, stop):
        image, made = images[view], out[view]
        for i in range(len(nearest)):
            at, weights, total = nearest[i], table[fractions[i]], np.float32(0)
            for tap in range(TAPS):
                total += weights[tap] * image[np.uint64(at + (tap - TAPS // 2 + 1) * stride)]
            # Beside a dense edge the kernel undershoots, and the logarithm would make a streak of that.
            least = min(image[np.uint64(at)], image[np.uint64(at + stride)])
            made[i] = max(total, least / 2) if least >= 0 else total

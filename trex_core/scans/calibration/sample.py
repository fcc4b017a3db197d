"""A look at a few views, from which levels and defects are judged without reading the whole scan."""

from dataclasses import dataclass

import numpy as np

from trex_core.io.frames import Frames
from trex_core.preprocess.filling import filled_image

_MOST_ROWS = 32


@dataclass(frozen=True)
class Sample:
    views: Frames
    strips: np.ndarray
    """Finite [view, row, column], for a few rows."""
    low: np.ndarray
    """[row, column]: each pixel's least finite value in those views; NaN if it has none."""
    high: np.ndarray
    strip_rows: np.ndarray


def take_sample(frames: Frames) -> Sample:
    chosen = frames.spread(int(np.clip((1 << 24) // (frames.rows * frames.columns), 12, 48)))
    count = min(frames.rows, _MOST_ROWS)
    rows = ((np.arange(count) + 0.5) * frames.rows / count).astype(int)
    low = np.full((frames.rows, frames.columns), np.nan, np.float32)
    high, strips = low.copy(), []
    for _, block in chosen.blocks():
        for image in block.read():
            bad = ~np.isfinite(image)
            image[bad] = np.nan
            np.fmin(low, image, out=low)
            np.fmax(high, image, out=high)
            strips.append((filled_image(image, bad) if bad.any() else image)[rows])
    return Sample(chosen, np.stack(strips), low, high, rows)


def mean_image(stacks: list[Frames]) -> np.ndarray:
    """The mean of all frames as [row, column]."""
    total = np.zeros((stacks[0].rows, stacks[0].columns))
    with np.errstate(invalid="ignore"):
        for frames in stacks:
            for _, block in frames.blocks():
                total += block.read().sum(axis=0, dtype=np.float64)
    return (total / sum(map(len, stacks))).astype(np.float32)

"""Looks for zingers in a sample of the views."""

import numpy as np

from trex_core.io.frames import Frames
from trex_core.methods.noise import noise_level
from trex_core.preprocess.flat_field import FlatField
from trex_core.preprocess.zingers import ZingerRemoval
from trex_core.spec.provenance import Provenance

_FIELD = "preprocess.remove_zingers"
_SAMPLED_PIXELS = 1 << 23
_FEWEST = 3
_MOST_SHARE = 0.02  # more than this is texture


def find_zingers(frames: Frames, flat_field: FlatField, provenance: Provenance) -> ZingerRemoval | None:
    wanted = provenance.switch(_FIELD)
    if wanted is False or (not wanted and flat_field.gain is None) or frames.columns < 8:
        return None
    count = max(_SAMPLED_PIXELS // (frames.rows * frames.columns), 2)
    numbers = np.unique(np.linspace(0, len(frames) - 1, min(count, len(frames))).round().astype(int))

    def read(chosen: np.ndarray) -> np.ndarray:
        values = flat_field.read(frames.take(chosen), 0, frames.rows)
        return np.exp(-values) if flat_field.gain is None else values

    # The root of a Poisson count has the same noise at any level.
    roots = np.sqrt(np.maximum(read(numbers[:: 1 + len(numbers) // 4]), 0)).reshape(-1, frames.columns)
    removal = ZingerRemoval((2 * noise_level(roots[:: 1 + len(roots) // 256])) ** 2)
    found = 0
    for place, _ in frames.take(numbers).blocks():
        values = read(numbers[place])
        (view, row, column), fill = removal.find(values)
        if len(view) and len(frames) > 1:
            # What is still there in the next view, or has just moved aside, belongs to the object.
            following = read(
                np.where(numbers[place] + 1 < len(frames), numbers[place] + 1, numbers[place] - 1)
            )
            nearby = np.max(
                [following[view, row, (column + s).clip(0, frames.columns - 1)] for s in (-1, 0, 1)], axis=0
            )
            is_brief = nearby < (values[view, row, column] + fill) / 2
            found += int(is_brief.sum()) - int((~is_brief).sum())
    share = found / (len(numbers) * frames.rows * frames.columns)
    if not wanted and (found < _FEWEST or share > _MOST_SHARE):
        return None
    about = max(found, 0) * len(frames) / len(numbers)
    provenance.repaired(_FIELD, "zingers", f"about {about:,.0f} zingers are filled from their neighbours")
    return removal

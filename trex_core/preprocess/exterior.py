"""Takes what lies outside the field of view off the rays of an interior scan."""

from dataclasses import dataclass

import numpy as np

from trex_core.preprocess.step import Step


@dataclass
class Exterior(Step):
    """The outside is a tube. The rays at each side of a view cross only that, and so give its attenuation."""

    shapes: np.ndarray
    """[side, column]: what to subtract for each unit of that side's mean."""
    sides: tuple[slice, slice]
    domain = "line_integrals"

    def apply(self, values: np.ndarray, views: np.ndarray, rows: slice) -> np.ndarray:
        means = [values[..., side].mean(axis=-1, keepdims=True) for side in self.sides]
        for mean, shape in zip(means, self.shapes, strict=True):
            values -= mean * shape
        return values

"""Takes the line integral of air off every ray."""

from dataclasses import dataclass

import numpy as np

from trex_core.preprocess.step import Step


@dataclass
class AirOffset(Step):
    offset: float
    domain = "line_integrals"

    def apply(self, values: np.ndarray, views: np.ndarray, rows: slice) -> np.ndarray:
        values -= np.float32(self.offset)
        return values


@dataclass
class AirLevel(Step):
    """Another for each view, and a slope across the detector that all share."""

    positions: np.ndarray
    levels: np.ndarray
    slope: float
    """From the first column to the last."""
    domain = "line_integrals"

    def apply(self, values: np.ndarray, views: np.ndarray, rows: slice) -> np.ndarray:
        values -= np.interp(views, self.positions, self.levels).astype(np.float32)[:, None, None]
        if self.slope:
            values -= np.linspace(-self.slope / 2, self.slope / 2, values.shape[2], dtype=np.float32)
        return values

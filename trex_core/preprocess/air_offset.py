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

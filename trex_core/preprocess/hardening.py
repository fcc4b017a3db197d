"""Linearises the line integrals of a tube's spectrum, whose soft photons are absorbed first."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trex_core.preprocess.step import Step


@dataclass
class Linearisation(Step):
    coefficients: Sequence[float]
    """c₁, c₂, ... of c₁·p + c₂·p² + ..."""
    domain = "line_integrals"

    def apply(self, values: np.ndarray, views: np.ndarray, rows: slice) -> np.ndarray:
        total = np.zeros_like(values)
        for coefficient in self.coefficients[::-1]:
            total += np.float32(coefficient)
            total *= values
        return total

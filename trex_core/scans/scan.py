"""A scan that is ready to reconstruct: all that the methods know of the files."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from trex_core.backends.feeding import RawCounts
from trex_core.geometry import Geometry
from trex_core.spec.report import Finding, Report

ALL = slice(None)


class Scan(ABC):
    """Read and corrected on demand, so that a scan larger than memory can go through in parts.

    Indices refer to `geometry`: the chosen views, on the cropped, binned and untilted detector.
    A value does not depend on which part is asked for.
    """

    geometry: Geometry
    report: Report
    """Has no error, and its `spec` is resolved in all but `method`, `cuts` and `volume.extend`."""
    source: Any = None
    """The paths or the array that it was opened from, so that another process can open it too."""
    given_weights: Any = None

    @abstractmethod
    def line_integrals(self, views: slice = ALL, rows: slice = ALL) -> np.ndarray:
        """Finite float32 [view, row, column], or [view, column] in 2D, where `rows` is ignored."""

    @abstractmethod
    def weights(self, views: slice = ALL, rows: slice = ALL) -> np.ndarray | None:
        """Transmitted counts on any one scale, shaped like `line_integrals`; None if the scan has none."""

    def raw_counts(self, views: slice, rows: slice) -> RawCounts | None:
        """If a flat field and a logarithm are all that `line_integrals` would do to them."""
        return None

    def symptoms(self, is_truncated: bool) -> list[Finding]:
        """Of faults that only the user can settle. Finding them reconstructs, so opening a scan does not."""
        return []

    def causes_of_misfit(self) -> list[Finding]:
        """Of a run that has left more than noise unexplained."""
        return []

"""A correction is one step. Its parameters are estimated once, in `scans`, so it only has to apply them."""

from collections.abc import Callable
from typing import ClassVar, Literal

import numpy as np

Domain = Literal["transmission", "line_integrals"]
Correction = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Corrects values [view, row, column], given the places of their views among the stored frames."""


class Step:
    """A value must not depend on which views and rows are corrected with it, or slabs would disagree."""

    domain: ClassVar[Domain | None]
    """What `apply` is given and returns. None: whichever the values are in."""
    halo_rows: int = 0
    """Rows above and below that a row's correction reads."""

    def apply(self, values: np.ndarray, views: np.ndarray, rows: slice) -> np.ndarray:
        """`values` holds these `rows`, the halo included, and may be changed in place."""
        raise NotImplementedError

    def source_rows(self, rows: slice, count: int) -> slice:
        """The rows from which `rows` are made, on a detector of `count`."""
        return slice(max(rows.start - self.halo_rows, 0), min(rows.stop + self.halo_rows, count))

    def rows_after(self, count: int) -> int:
        return count

    def for_rows(self, rows: slice, source: slice) -> Correction:
        kept = slice(rows.start - source.start, rows.stop - source.start)
        return lambda values, views: self.apply(values, views, source)[:, kept]

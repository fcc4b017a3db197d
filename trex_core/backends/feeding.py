"""How projections get from the thread that reads them to the device."""

from typing import Any, NamedTuple

import numpy as np

from trex_core.backends.projector import Array


class RawCounts(NamedTuple):
    """The line integrals are −log(max((counts − dark) / gain, floor))."""

    counts: np.ndarray
    """uint16 [view, row, column], or [view, column]."""
    dark: np.ndarray
    gain: np.ndarray
    floor: float
    band: tuple[int, int]
    """The rows. Batches of one band have the same `dark` and `gain`."""


class Feeder:
    """At most two batches may be under way. This one is the CPU's, which has nothing to do."""

    takes_counts = False

    def send(self, batch: np.ndarray | RawCounts) -> Any:
        """On any thread."""
        return batch

    def receive(self, sent: Any) -> Array:
        """The line integrals, on the thread that computes."""
        return sent

    def finish(self) -> None:
        """Before the feeder is dropped."""

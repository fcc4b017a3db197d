"""How a long reconstruction saves its state, without knowing where to."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np


class Checkpoints(Protocol):
    """A run resumed from `load()` gives the same volume, bit for bit, as one never interrupted."""

    def load(self) -> Mapping[str, np.ndarray] | None:
        """The last state saved for the same scan and spec, if any."""

    def due(self) -> bool:
        """Asked after each sweep or slab: whether to save now."""

    def save(self, state: Mapping[str, np.ndarray]) -> None:
        """Store plain arrays (as `numpy.savez` would) before returning; the run goes on to change them."""

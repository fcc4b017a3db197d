"""Which views make a subset, and the order in which a sweep visits the subsets."""

import math

import numpy as np

from trex_core.spec.base import Order

_GOLDEN_FRACTION = (math.sqrt(5) - 1) / 2


class Subsets:
    """Subset k holds views k, k + count, k + 2·count, ..., so that each spans the whole scan."""

    def __init__(
        self,
        angles_deg: np.ndarray,
        views_per_subset: int = 1,
        order: Order = "golden",
        seed: int | None = None,
    ) -> None:
        self.views = np.arange(len(angles_deg))
        self.count = math.ceil(len(angles_deg) / views_per_subset)
        self.largest = math.ceil(len(angles_deg) / self.count)
        """Views in the largest subset."""
        self._seed = seed or 0
        self._fixed = None if order == "random" else _fixed_order(angles_deg[: self.count], order)

    def order(self, sweep: int) -> np.ndarray:
        """The subsets' numbers. A random order is new for each sweep, and keeps no state."""
        if self._fixed is not None:
            return self._fixed
        return np.random.default_rng([self._seed, sweep]).permutation(self.count)

    def slices(self, sweep: int) -> list[slice]:
        """The views of each subset, in order."""
        return [slice(int(first), None, self.count) for first in self.order(sweep)]


def _fixed_order(angles_deg: np.ndarray, order: Order) -> np.ndarray:
    indices = np.arange(len(angles_deg))
    if order == "sequential":
        return indices
    # Opposite views see nearly the same rays, and files may list views in any order: so go by direction.
    turned = (angles_deg - angles_deg[0]) * (-1 if angles_deg[-1] < angles_deg[0] else 1)
    by_direction = np.argsort(np.round(turned, 6) % 180, kind="stable")
    if order == "golden":
        return by_direction[np.argsort(np.argsort(indices * _GOLDEN_FRACTION % 1))]
    mirrored = [f"{index:032b}"[::-1] for index in indices]
    return by_direction[np.argsort(mirrored)]

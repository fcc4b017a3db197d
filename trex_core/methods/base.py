"""A method is its set-up and one sweep. The driver owns the loop, the reports and the checkpoints."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.projector import Array, Projector
from trex_core.geometry import Geometry


@dataclass(frozen=True)
class Problem:
    """Ax ≈ data, in voxel units and the native layout, on one device."""

    backend: Backend
    projector: Projector
    data: Array
    """Read only."""
    load_weights: Callable[[], Array]
    """Makes a new array of Poisson weights like `data`, with a maximum of 1, for methods that use them."""
    has_weights: bool = True
    """False if the scan has no counts, so that `load_weights` can only give exp(−p)."""


@dataclass(frozen=True)
class Cost:
    """What a method costs at its peak, beyond `Problem.data`, and over its whole run."""

    volumes: float
    """Float32 arrays of the volume's size, `x` included."""
    projections: float
    """Float32 arrays of the projections' size."""
    sweeps: float
    """Run time, in plain SART sweeps."""


class Method(ABC):
    saved: ClassVar[tuple[str, ...]] = ("x", "sweeps_done")
    """The attributes, arrays or numbers, that carry over from one sweep to the next."""
    stage: Literal["search", "solve"] = "solve"
    holdout_db: float | None = None

    def __init__(self, problem: Problem, spec: Any, x: Array) -> None:
        """`x` is the starting volume, which the method may overwrite."""
        self.problem = problem
        self.spec = spec
        """Replaced, by the time the method is done, with one that leaves no choice to the data."""
        self.x = x
        self.sweeps_done = 0
        """Counted by the driver, after each `sweep`."""

    @classmethod
    @abstractmethod
    def cost(cls, spec: Any, dimensions: int) -> Cost: ...

    @classmethod
    def cost_in_sweeps(cls, spec: Any, geometry: Geometry) -> float:
        return cls.cost(spec, len(geometry.shape)).sweeps

    @abstractmethod
    def sweep(self) -> Array:
        """One pass over all views. Returns Σ (Ax − data)², seen in passing, as a scalar of the back end."""

    @property
    def fraction(self) -> float:
        """Share of the work that is done. The run ends at 1."""
        return self.sweeps_done / self.spec.sweeps

    def state(self) -> dict[str, np.ndarray]:
        values = {name: getattr(self, name) for name in self.saved}
        return {
            name: np.asarray(value) if np.isscalar(value) else self.problem.backend.to_host(value)
            for name, value in values.items()
        }

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        for name in self.saved:
            current, value = getattr(self, name), state[name]
            if np.isscalar(current):
                setattr(self, name, value.item())
            else:
                current[...] = self.problem.backend.to_device(value)

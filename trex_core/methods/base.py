"""A method is its set-up and one sweep. The driver owns the loop, the reports and the checkpoints."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.projector import Array, Projector
from trex_core.geometry import Geometry
from trex_core.spec.options import MethodOptions
from trex_core.spec.report import Finding

CONE_COLUMN_SLICES = 24
"""A cone's column of voxels has a fixed cost of about this many slices."""

Tick = Callable[[float, float | None], None]
"""Told the share of the work that is done, and the hold-out score if there is one."""


@dataclass(frozen=True)
class Problem:
    """Ax ≈ data, in voxel units and the native layout ([y, x, z], [view, column, row]), on one device."""

    backend: Backend
    projector: Projector
    data: Array
    """Read only. For a single pass, and while parameters are chosen, it is read as it is sliced."""
    load_weights: Callable[[], Array]
    """Makes a new array of Poisson weights like `data`, with a maximum of 1, for methods that use them."""
    has_weights: bool = True
    """False if the scan has no counts, so that `load_weights` can only give exp(−p)."""
    part_of: Geometry | None = None
    """The whole, if this is a slab. What lies outside the slab has been taken off `data`."""
    add_outside_lengths: Callable[[Array], None] | None = None
    """Adds each ray's length through the rest of the whole to an array like `data`."""
    load_measured: Callable[[], Array] | None = None
    """Makes a new array of the rays as they were before the outside was taken off."""
    allocate_rays: Callable[[], Array] | None = None
    is_prepared: bool = False
    """Whether `data` has been through the method's `preparer`."""

    @property
    def whole(self) -> Geometry:
        return self.part_of or self.projector.geometry

    @property
    def width(self) -> int:
        """Voxels across the whole grid."""
        return max(self.whole.shape[-2:])

    def new_rays(self, value: float | None = None) -> Array:
        """An array like `data`. It is kept on disk where the rays of a slab exceed the memory."""
        shape = self.projector.data_shape
        rays = self.allocate_rays() if self.allocate_rays else self.backend.xp.empty(shape, np.float32)
        if value is not None:
            rays.fill(value)
        return rays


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
    """A method needs `options`, `cost` and `sweep`. The rest has defaults."""

    options: ClassVar[type[MethodOptions]]
    saved: ClassVar[tuple[str, ...]] = ("x", "sweeps_done")
    """The attributes, arrays or numbers, that carry over from one sweep to the next."""
    listed: ClassVar[int] = 100
    """Its place in menus."""
    is_single_pass: ClassVar[bool] = False
    """Takes each view once and fits nothing, so it needs no start and nothing outside the volume."""
    has_prior: ClassVar[bool] = True
    """Ties neighbouring slices together, so slabs must overlap."""
    why_not_in_slabs: ClassVar[str | None] = "it does not say that its slabs add up to the whole"
    """None if slabs whose rays cross may be solved one by one, each with the others taken off its rays."""
    extra_rounds: ClassVar[int] = 0
    """Further passes over such slabs, for a method that hides none of the first one's error."""
    uses_new_rays: ClassVar[bool] = False
    """Whether all its arrays like `data` come from `Problem.new_rays`."""
    scaled_options: ClassVar[tuple[str, ...]] = ()
    """Those that are in voxel units, and so are derived afresh for a coarser grid."""
    refines: ClassVar[bool] = False
    """Whether `choose` leaves something to `refine`."""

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
    def cost(cls, spec: Any, geometry: Geometry) -> Cost: ...

    @abstractmethod
    def sweep(self) -> Array:
        """One pass over all views. Returns Σ (Ax − data)², seen in passing, as a scalar of the back end.

        A single pass takes some of the views in each call, and returns None. So may a call that only
        makes a first image.
        """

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

    @classmethod
    def findings(cls, spec: Any, geometry: Geometry) -> Iterator[Finding]:
        """What the user should know of this method on this geometry."""
        return iter(())

    # What follows is for a volume that is solved in slabs, all of which must use the same parameters.

    @classmethod
    def leaves_a_choice(cls, spec: Any) -> bool:
        return any(value is None for name, value in spec if name != "seed")

    @classmethod
    def uses_weights(cls, spec: Any, has_counts: bool) -> bool:
        """If so, their scale is found once for all slabs."""
        return getattr(spec, "noise", "gaussian") != "gaussian"

    @classmethod
    def choose(cls, problem: Problem, spec: Any, tick: Tick) -> Any:
        """`spec` with its open options set for a whole `problem` that is too large to hold."""
        from trex_core.methods.survey import band_problem

        band = band_problem(problem)
        return cls(band, spec, problem.backend.xp.zeros(band.projector.volume_shape, np.float32)).spec

    @classmethod
    def refine(cls, problem: Problem, coarse: Problem | None, spec: Any, tick: Tick) -> Any:
        """The rest of `choose`, which only slabs at full resolution wait for. `coarse` is in memory."""
        return spec

    @classmethod
    def coarser(cls, spec: Any, factor: int, geometry: Geometry) -> Any:
        """`spec` for `geometry`, whose voxels are `factor` times as large."""
        return spec.model_copy(update=dict.fromkeys(cls.scaled_options))

    @classmethod
    def preparer(cls, backend: Backend, geometry: Geometry, spec: Any) -> Callable[[Array, slice], Array]:
        """For a single pass: what it does to the rays of some views, each row by itself, before it uses them.

        Slabs that share rows then share that work. The result may have more columns.
        """
        return lambda data, views: data

    @classmethod
    def prepared_columns(cls, spec: Any, geometry: Geometry) -> int:
        return geometry.columns

"""TRex's priors, each as a linear operator and a prox."""

from collections.abc import Sequence

from trex_core.backends.projector import Array
from trex_core.errors import InputError
from trex_core.methods.priors.base import make_penalty
from trex_core.pipeline.operators.arguments import positive, real_array
from trex_core.spec import registry


class Prior:
    """The penalty g(K(x)), where `K = Prior(name, shape)` takes the differences between neighbouring voxels.

    g is Σ‖z[:, j]‖₂ for `itv`, ‖z‖₁ for `atv`, and 2‖z‖₁ for `sad`, which counts each pair from both sides.
    """

    def __init__(self, name: str, shape: Sequence[int]) -> None:
        if name not in list(registry.priors()):
            raise InputError(f"there is no prior {name!r}; use one of {', '.join(registry.priors())}")
        if len(shape) not in (2, 3) or min(shape) < 1:
            raise InputError(f"the shape is {shape}, but must be that of a volume: (y, x) or (z, y, x)")
        self._penalty = make_penalty(name, tuple(shape))
        self._shape = (self._penalty.channels, *shape)
        self.norm_squared: float = self._penalty.norm_squared
        """A tight upper bound on ‖K‖²."""

    def __call__(self, volume: Array) -> Array:
        """[direction, *shape]: the neighbour minus the voxel, or 0 where there is no neighbour."""
        return self._penalty.forward(real_array(volume, self._shape[1:], "the volume"))

    def T(self, differences: Array) -> Array:
        """The adjoint of K."""
        return self._penalty.adjoint(real_array(differences, self._shape, "the differences"))

    def prox(self, differences: Array, step: float) -> Array:
        """argmin_z g(z) + ‖z − differences‖² / (2·step)"""
        checked = real_array(differences, self._shape, "the differences")
        return self._penalty.prox(checked, positive(step, "step"))

    def value(self, volume: Array) -> float:
        """g(K(volume))"""
        return self._penalty.value(self(volume))

"""What the methods' options share. Each method has its own model, so it refuses what it would not use.

Weights and thresholds are in voxel units: they apply to attenuation per voxel edge, not per mm.
"""

from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

from trex_core.spec.base import Count, Index, Number, Order, Positive, Section, Sweeps

Weight = Annotated[Positive, Field(ge=1e-30)]


class MethodOptions(Section):
    """A subclass narrows `name` to a literal with a default. Its docstring is the method's help text."""

    name: str

    @property
    def is_overrelaxed(self) -> bool:
        return False


class IterativeSpec(MethodOptions):
    sweeps: Sweeps = 30
    """Passes over all views."""


class ConstrainedSpec(IterativeSpec):
    nonnegative: bool = True
    """Keep attenuation at or above zero."""


class RelaxedSpec(ConstrainedSpec):
    alpha: Positive = 1
    """Relaxation: the share of each correction that is applied. From 2 up, the iteration may diverge."""

    @property
    def is_overrelaxed(self) -> bool:
        return self.alpha > 2


class OrderedSpec(ConstrainedSpec):
    order: Order = "golden"
    """Order in which the views are visited. All but `sequential` converge faster on dense scans."""
    seed: Index | None = None
    """Seed of the `random` order. Left out: 0."""

    @field_validator("seed")
    @classmethod
    def _only_when_random(cls, seed: int | None, info: ValidationInfo) -> int | None:
        if seed is not None and info.data.get("order", "random") != "random":
            raise ValueError(f"is not used by the order {info.data['order']!r}; remove it, or use 'random'")
        return seed


class SubsetSpec(OrderedSpec, RelaxedSpec):
    views_per_subset: Count = 1
    """Most views that one correction uses. More are steadier on noisy data, and slower to converge."""


class WeightedSpec(IterativeSpec):
    noise: Literal["poisson", "gaussian"] | None = None
    """`poisson` trusts each ray by the photons that came through; `gaussian` trusts all rays alike.

    Left out: `poisson`, unless the scan has no counts and its values are too large to be line integrals.
    """
    weight_root: Annotated[Number, Field(ge=1, le=100)] | None = None
    """Use this root of the Poisson weights: 1, 2 or 3 in the paper. Left out: what suits the method."""

    @field_validator("weight_root")
    @classmethod
    def _only_when_weighted(cls, root: float | None, info: ValidationInfo) -> float | None:
        if root is not None and info.data.get("noise") == "gaussian":
            raise ValueError("is not used with 'gaussian' noise; remove it, or use 'poisson'")
        return root

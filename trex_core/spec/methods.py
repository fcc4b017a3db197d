"""The methods and their options. Each method is its own model, so it refuses what it would not use.

Weights and thresholds are in voxel units: they apply to attenuation per voxel edge, not per mm.
"""

from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

from trex_core.spec.analytic import FbpSpec
from trex_core.spec.automatic import AutoSpec
from trex_core.spec.base import Count, Index, Number, Order, Positive, Section, Sweeps

Prox = Literal["sart", "art", "bicav", "os-sqs"]
PriorName = Literal["sad", "itv", "atv"]
Weight = Annotated[Positive, Field(ge=1e-30)]


class IterativeSpec(Section):
    name: str
    sweeps: Sweeps = 30
    """Passes over all views."""


class ConstrainedSpec(IterativeSpec):
    nonnegative: bool = True
    """Keep attenuation at or above zero."""


class RelaxedSpec(ConstrainedSpec):
    alpha: Positive = 1
    """Relaxation: the share of each correction that is applied. From 2 up, the iteration may diverge."""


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


class TrexSpec(WeightedSpec, SubsetSpec):
    """The TRex method: alternates an algebraic solver with an edge-preserving prior. For few views."""

    name: Literal["trex"] = "trex"
    prior: PriorName = "sad"
    """`sad` sums absolute differences to all neighbours; `itv` and `atv` are isotropic and anisotropic TV."""
    sigma: Weight | None = None
    """Square root of the prior's weight. Left out: from the data's scale."""
    rho: Weight | None = None
    """ADMM penalty: 1/rho is the threshold on differences, so less smooths more. Left out: from the data."""
    prox: Prox = "sart"
    """Solver of the data term's proximal operator."""
    inner_sweeps: Sweeps = 2
    """Sweeps of that solver in each ADMM step."""

    @field_validator("prox")
    @classmethod
    def _art_has_no_subsets(cls, prox: Prox, info: ValidationInfo) -> Prox:
        if prox == "art" and info.data.get("views_per_subset", 1) != 1:
            raise ValueError("'art' corrects ray by ray; remove views_per_subset, or use another prox")
        return prox


class SartSpec(SubsetSpec):
    """Simultaneous algebraic reconstruction: corrects the image one view at a time."""

    name: Literal["sart"] = "sart"


class ArtSpec(OrderedSpec, RelaxedSpec):
    """Algebraic reconstruction (Kaczmarz): corrects the image one ray at a time."""

    name: Literal["art"] = "art"


class SirtSpec(RelaxedSpec):
    """Simultaneous iterative reconstruction: one correction from all views. Smooth, and slow to converge."""

    name: Literal["sirt"] = "sirt"


class BssartSpec(SubsetSpec):
    """Block simplified SART: view by view with the short steps of SIRT, so it provably converges."""

    name: Literal["bssart"] = "bssart"


class BicavSpec(SubsetSpec):
    """Block-iterative component averaging: averages the ART corrections of a view's rays."""

    name: Literal["bicav"] = "bicav"


class OsSqsSpec(SubsetSpec):
    """Ordered subsets with separable quadratic surrogates, on plain least squares."""

    name: Literal["os-sqs"] = "os-sqs"


class CglsSpec(IterativeSpec):
    """Conjugate gradients on least squares. Values may come out negative."""

    name: Literal["cgls"] = "cgls"


class FairSpec(WeightedSpec, OrderedSpec):
    order: Order = "bit-reversal"
    """Order in which the subsets are visited."""
    views_per_subset: Count | None = None
    """Most views that one step uses. Fewer are faster but less stable. Left out: from the views."""
    beta: Weight | None = None
    """Weight of the Fair penalty. Left out: from the data."""
    delta: Weight | None = None
    """Differences between neighbours above this count as edges. Left out: from the data's scale."""


class OsSpec(FairSpec):
    """Ordered subsets on weighted least squares with the edge-preserving Fair penalty."""

    name: Literal["os"] = "os"


class OsMomSpec(FairSpec):
    """Ordered subsets with Nesterov's momentum, after Kim, Ramani and Fessler."""

    name: Literal["os-mom"] = "os-mom"
    relaxation: Annotated[Number, Field(ge=0, le=1000)] = 1e-3
    """How fast the steps shrink, which keeps the momentum stable. 0 keeps them constant."""


class AdmmPcgSpec(WeightedSpec, ConstrainedSpec):
    """ADMM with preconditioned conjugate gradients and a sparse wavelet prior, after Ramani and Fessler."""

    name: Literal["admm-pcg"] = "admm-pcg"
    beta: Weight | None = None
    """Weight of the wavelet coefficients' ℓ1 norm. Left out: from the data."""
    mu: Weight | None = None
    """ADMM penalty on the projections. Left out: from the weights."""
    nu: Weight | None = None
    """ADMM penalty on the wavelet coefficients, relative to `mu`. Left out: from the geometry."""
    inner_sweeps: Sweeps = 2
    """Conjugate-gradient steps in each ADMM step. Each costs one sweep."""


MethodSpec = Annotated[
    AutoSpec
    | FbpSpec
    | TrexSpec
    | SartSpec
    | ArtSpec
    | SirtSpec
    | BssartSpec
    | BicavSpec
    | OsSqsSpec
    | CglsSpec
    | OsSpec
    | OsMomSpec
    | AdmmPcgSpec,
    Field(discriminator="name"),
]

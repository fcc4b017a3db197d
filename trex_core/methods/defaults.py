"""What the defaults are derived from, and how they enter the spec."""

from typing import Any, TypeVar

import numpy as np

from trex_core.backends.projector import Array
from trex_core.methods.base import Problem
from trex_core.methods.survey import sampled_views
from trex_core.spec.base import Section
from trex_core.spec.options import WeightedSpec

_Spec = TypeVar("_Spec", bound=Section)
# No detector measures much more. Larger values are in other units, and exp(−p) would discard the object.
_LARGEST_LINE_INTEGRAL = 10


def fill(spec: _Spec, **defaults: Any) -> _Spec:
    """`spec` with the fields that were left out set to `defaults`, rounded so that they read well."""
    return spec.model_copy(
        update={name: _readable(value) for name, value in defaults.items() if getattr(spec, name) is None}
    )


def _readable(value: float) -> float:
    return value if isinstance(value, int) else float(f"{min(max(value, 1e-30), 1e30):.3g}")


def typical_value(problem: Problem) -> float:
    """The voxel value of a uniform object that would give projections as deep and as wide as the data's."""
    xp, geometry = problem.backend.xp, problem.projector.geometry
    squares = mass = mass_squares = 0.0
    for view in problem.data[sampled_views(len(problem.data))]:
        integrals = xp.maximum(view, 0).astype(np.float64)
        slice_masses = integrals.sum(axis=0)
        squares += float((integrals**2).sum())
        mass += float(slice_masses.sum())
        mass_squares += float((slice_masses**2).sum())
    if mass_squares == 0:
        return 1.0
    depth = squares / mass
    width = mass_squares / mass / depth * geometry.pixel_at_origin_mm / geometry.voxel_mm
    return depth / width


def typical_weight(problem: Problem, weights: Array) -> float:
    """The mean weight of the rays that cross the object."""
    xp, views = problem.backend.xp, sampled_views(len(problem.data))
    weighted = mass = 0.0
    for view, view_weights in zip(problem.data[views], weights[views], strict=True):
        integrals = xp.maximum(view, 0).astype(np.float64)
        weighted += float((integrals * view_weights).sum())
        mass += float(integrals.sum())
    return weighted / mass if weighted > 0 else 1.0


def resolve_weights(problem: Problem, spec: WeightedSpec, default_root: float) -> tuple[Any, Array]:
    """`spec` with its noise model settled, and a new array of the weights W that it asks for."""
    if spec.noise is None:
        is_physical = problem.has_weights or float(problem.data.max()) <= _LARGEST_LINE_INTEGRAL
        spec = spec.model_copy(update={"noise": "poisson" if is_physical or spec.weight_root else "gaussian"})
    if spec.noise == "gaussian":
        return spec, problem.new_rays(1)
    root = spec.weight_root or default_root
    weights = problem.load_weights()
    if root != 1:
        weights **= 1 / root
    return fill(spec, weight_root=root), weights

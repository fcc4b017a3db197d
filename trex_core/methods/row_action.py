"""The one scheme behind ART, SIRT, SART, BSSART, BICAV and OS-SQS. For each subset S of the rays:

    x ← max(x + α·C⁻¹·A_Sᵀ·R⁻¹·(p_S − A_S·x), 0)

The methods differ only in their subsets and in the diagonal normalisers R and C. See section 3 of the
TRex paper (Aly, Zang, Heidrich and Wonka, arXiv:1606.03601).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from trex_core.backends.projector import Array
from trex_core.methods.base import Cost, Problem
from trex_core.methods.orders import Subsets


@dataclass(frozen=True)
class Scheme:
    row_power: Literal[1, 2] | None
    """R sums this power of the entries in a row of A. None: R = 1."""
    columns: Literal["one", "subset sum", "subset count", "total sum", "curvature"]
    """C is 1 (S is one ray), A_Sᵀ·1, how many rays of S meet the voxel, Aᵀ·1, or S's share of AᵀA·1."""

    def is_fused(self, views_per_subset: int) -> bool:
        """Whether the projector has a kernel for the whole sweep."""
        return self.columns == "one" or (self.columns == "subset sum" and views_per_subset == 1)

    def cost(self, views_per_subset: int, views: int) -> Cost:
        """Of one sweep, with x."""
        largest = math.ceil(views / math.ceil(views / views_per_subset))
        if self.is_fused(largest):
            return Cost(volumes=1, projections=1, sweeps=12 if self.columns == "one" else 1)
        steps = 0 if self.row_power is None and largest > 1 else 1
        sweeps = 2.2 if self.columns.startswith("subset") else 1.5
        return Cost(volumes=3, projections=steps + largest / views, sweeps=sweeps)


SCHEMES = {
    "art": Scheme(2, "one"),
    "sirt": Scheme(1, "total sum"),
    "sart": Scheme(1, "subset sum"),
    "bssart": Scheme(1, "total sum"),
    "bicav": Scheme(2, "subset count"),
    "os-sqs": Scheme(None, "curvature"),
}


class RowAction:
    """Sweeps of a scheme on A·x = p; or, given `root`, on slack + root·A·x = root·p with unknown slack."""

    def __init__(
        self,
        problem: Problem,
        scheme: Scheme,
        subsets: Subsets,
        alpha: float,
        nonnegative: bool,
        root: Array = None,
        spare: Array = None,
    ) -> None:
        """`spare` is a volume that the set-up may overwrite."""
        self._problem, self._scheme, self._subsets = problem, scheme, subsets
        self._nonnegative, self._root = nonnegative, root
        xp, projector = problem.backend.xp, problem.projector
        self._step = _ray_steps(problem, scheme.row_power, alpha, root, spare)
        self.slack = None if root is None else problem.new_rays(0)
        self._descend: Callable[..., Array] | None = None
        self.scratch = None
        """A volume that is free between sweeps, if the sweeps need one."""
        if scheme.is_fused(subsets.largest):
            return
        if subsets.largest == 1 and projector.has_descent_sweep:
            self._fuse(problem, scheme)
            return
        if scheme.columns == "curvature":
            self._divisor = curvature(problem)
        elif scheme.columns == "total sum":
            self._divisor = column_sums(problem)
        else:
            self._divisor = xp.empty(projector.volume_shape, np.float32)
        self.scratch = xp.empty_like(self._divisor)
        self._residual = xp.empty((subsets.largest, *projector.view_shape), np.float32)

    def _fuse(self, problem: Problem, scheme: Scheme) -> None:
        gain = None
        if scheme.columns == "curvature":
            gain, self._step = len(problem.data) * reciprocal(curvature(problem)), self._step.copy()
        elif scheme.columns == "total sum":
            gain = reciprocal(column_sums(problem))
        self._descend = partial(problem.projector.descent_sweep, gain=gain)

    def sweep(self, x: Array, number: int) -> Array:
        """Correct `x` in place. Returns Σ (A·x − p)², as seen in passing."""
        projector = self._problem.projector
        if self.scratch is not None:
            return sum(self._correct(x, subset) for subset in self._subsets.slices(number))
        fused = self._descend or (
            projector.art_sweep if self._scheme.columns == "one" else projector.sart_sweep
        )
        order = self._subsets.order(number)
        squares = fused(
            x,
            self._problem.data,
            order,
            self._step,
            root=self._root,
            slack=self.slack,
            nonnegative=self._nonnegative,
        )
        if self._nonnegative and self._scheme.columns == "one":
            self._problem.backend.xp.maximum(x, 0, out=x)  # the voxels that no ray touched
        return squares

    def _correct(self, x: Array, subset: slice) -> Array:
        backend, projector, columns = self._problem.backend, self._problem.projector, self._scheme.columns
        views = self._subsets.views[subset]
        error = self._residual[: len(views)]
        squares = residual(self._problem, x, subset, error)
        if self.slack is None:
            error *= self._step[subset]
        else:
            error *= self._root[subset]
            error -= self.slack[subset]
            error *= self._step[subset]
            self.slack[subset] += error
            error *= self._root[subset]
        projector.backward(error, views, out=self.scratch)
        if columns.startswith("subset"):
            error[...] = self._root[subset] if columns == "subset sum" and self._root is not None else 1
            projector.backward(error, views, out=self._divisor, power=1 if columns == "subset sum" else 0)
        factor = len(self._subsets.views) / len(views) if columns == "curvature" else 1
        backend.kernels("updates").relax(x, self.scratch, self._divisor, factor, self._nonnegative)
        return squares


def reciprocal(divisor: np.ndarray) -> np.ndarray:
    """0 where there is nothing to divide by."""
    return np.divide(1, divisor, out=np.zeros_like(divisor), where=divisor > 1e-30)


def residual(problem: Problem, x: Array, subset: slice, out: Array) -> Array:
    """out = p − A·x on the views of `subset`. Returns Σ out²."""
    problem.projector.forward(x, np.arange(len(problem.data))[subset], out=out)
    problem.backend.xp.subtract(problem.data[subset], out, out=out)
    return problem.backend.dot(out, out)


def subset_descent(
    problem: Problem, x: Array, subset: slice, weights: Array, buffer: Array, out: Array
) -> Array:
    """out = A_Sᵀ·W·(p_S − A_S·x), scaled to stand for all views. Returns Σ (p_S − A_S·x)²."""
    views = np.arange(len(problem.data))[subset]
    error = buffer[: len(views)]
    squares = residual(problem, x, subset, error)
    error *= weights[subset]
    error *= len(problem.data) / len(views)
    problem.projector.backward(error, views, out=out)
    return squares


def row_sums(problem: Problem, power: Literal[1, 2] = 1, spare: Array = None) -> Array:
    """Over the whole grid. A slab that took its own would blame all of a ray's residual on itself."""
    ones = problem.backend.xp.empty(problem.projector.volume_shape, np.float32) if spare is None else spare
    ones.fill(1)
    sums = problem.projector.forward(ones, out=problem.new_rays(), power=power)
    if problem.add_outside_lengths and power == 1:
        problem.add_outside_lengths(sums)
    elif problem.add_outside_lengths:
        # The squares grow along a ray as its length does.
        inside = problem.projector.forward(ones)
        sums /= problem.backend.xp.maximum(inside, np.float32(1e-6))
        problem.add_outside_lengths(inside)
        sums *= inside
    return sums


def column_sums(problem: Problem) -> Array:
    return problem.projector.backward(problem.backend.xp.ones_like(problem.data))


def curvature(problem: Problem, weights: Array = None) -> Array:
    """AᵀWA·1: as a diagonal matrix, it bounds AᵀWA from above."""
    lengths = row_sums(problem)
    if weights is not None:
        lengths *= weights
    return problem.projector.backward(lengths)


def _ray_steps(
    problem: Problem, power: Literal[1, 2] | None, alpha: float, root: Array, spare: Array
) -> Array:
    """α/R for each ray."""
    xp = problem.backend.xp
    if power is None:
        return xp.broadcast_to(xp.full((), alpha, np.float32), problem.data.shape)
    sums = row_sums(problem, power, spare)
    # A ray that only grazes the grid would put all its noise into one corner: count it as crossing a voxel.
    one_voxel = float(sums.max()) / problem.width
    xp.maximum(sums, np.float32(one_voxel or 1), out=sums)
    if root is not None:
        for _ in range(power):
            sums *= root
        sums += 1
    return xp.divide(np.float32(alpha), sums, out=sums)

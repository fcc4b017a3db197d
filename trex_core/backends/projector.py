"""The interface that every method is written against.

Everything here is in voxel units (a ray along a row of ones sums to the row's length in voxels) and in
the *native* layout: C-contiguous float32 with z innermost, so volumes are [y, x, z] and projections
[view, column, row]. In 2D that is the public layout. `layout.py` converts.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from trex_core.geometry import Geometry

Array: TypeAlias = Any
"""An array of the back end's namespace: NumPy on the CPU, CuPy on a GPU."""
Views: TypeAlias = Sequence[int] | np.ndarray
"""Indices of views, on the host."""


class Momentum(NamedTuple):
    factors: np.ndarray
    """[step, 3]: shrink, weight and mix."""
    x: Array
    origin: Array
    descents: Array


class Projector(ABC):
    """The matched pair that `view_tables.py` or `joseph.py` defines. Inputs stay unchanged unless stated."""

    has_descent_sweep = False

    def __init__(self, geometry: Geometry) -> None:
        self.geometry = geometry
        shape, rows = geometry.shape, geometry.rows
        self.volume_shape: tuple[int, ...] = shape if rows is None else (*shape[1:], shape[0])
        self.view_shape: tuple[int, ...] = (geometry.columns,) if rows is None else (geometry.columns, rows)
        self.data_shape: tuple[int, ...] = (geometry.view_count, *self.view_shape)

    @abstractmethod
    def forward(
        self, volume: Array, views: Views | None = None, out: Array = None, power: Literal[1, 2] = 1
    ) -> Array:
        """A·volume, as one entry for each of `views` (all if None). `power=2` squares each entry of A."""

    @abstractmethod
    def backward(
        self, data: Array, views: Views | None = None, out: Array = None, power: Literal[0, 1] = 1
    ) -> Array:
        """Aᵀ·data, where `data[k]` belongs to `views[k]`. Overwrites `out`.

        `power=0` replaces each entry of A by 1 where both overlaps exceed `view_tables.TOUCH`, else by 0.
        """

    @abstractmethod
    def sart_sweep(
        self,
        volume: Array,
        data: Array,
        order: Views,
        step: Array,
        *,
        root: Array = None,
        slack: Array = None,
        nonnegative: bool = True,
    ) -> Array:
        """Correct `volume` in place with each view v of `order` in turn:

            r = data[v] − A_v·volume
            e = step[v]·(root[v]·r − slack[v]);  slack[v] += e
            volume += A_vᵀ(root[v]·e) / A_vᵀ(root[v]), where that divisor is positive
            volume = max(volume, 0), if `nonnegative`

        `data`, `step`, `root` (default 1) and `slack` (default 0, not kept) cover all views. Returns Σ r² as
        a scalar of the back end, so that a GPU need not synchronise.
        """

    def descent_sweep(
        self,
        volume: Array,
        data: Array,
        order: Views,
        step: Array,
        gain: Array,
        *,
        root: Array = None,
        slack: Array = None,
        nonnegative: bool = True,
        fair: tuple[float, float] = (0, 1),
        momentum: Momentum | None = None,
    ) -> Array:
        """As `sart_sweep`, but volume += gain·d, with d = A_vᵀ(root[v]·e) − ∇Fair(beta, delta).

        A `gain` of None is one over the number of rays of the view that meet the voxel. With `momentum`:

            x = clip(volume + shrink·gain·d);  descents += weight·d
            volume = x + mix·(clip(origin + shrink·gain·descents) − x)
        """
        raise NotImplementedError

    @abstractmethod
    def art_sweep(
        self,
        volume: Array,
        data: Array,
        order: Views,
        step: Array,
        *,
        root: Array = None,
        slack: Array = None,
        nonnegative: bool = True,
    ) -> Array:
        """As `sart_sweep`, but ray by ray in memory order, with no divisor, clipping the voxels touched."""

    @abstractmethod
    def add_filtered(self, volume: Array, filtered: Array, views: Views) -> None:
        """The back-projection of FBP: volume += Σ_k filtered[k](u, v) / w², at each voxel's centre.

        Interpolates linearly between pixel centres, with zeros beyond the detector. u, v and w are
        those of `view_tables.py` for `views[k]`.
        """

    def _indices(self, views: Views | None) -> np.ndarray:
        if views is None:
            return np.arange(self.geometry.view_count, dtype=np.int64)
        indices = np.array(views, np.int64, ndmin=1)
        if indices.ndim > 1 or (indices.view(np.uint64) >= self.geometry.view_count).any():
            raise ValueError(f"views must be a list of indices from 0 to {self.geometry.view_count - 1}")
        return indices

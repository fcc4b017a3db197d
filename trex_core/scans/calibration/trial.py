"""A small copy of a scan, quick enough to reconstruct many times while a guess is tested."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.devices import open_backend
from trex_core.backends.layout import swap_rows_and_columns
from trex_core.geometry import Geometry
from trex_core.geometry.coverage import detector_reach_px
from trex_core.io.parts import parts
from trex_core.methods.base import Problem
from trex_core.methods.fbp import filtered_back_projection
from trex_core.methods.fbp.options import FbpSpec
from trex_core.preprocess.chain import Chain

_PART_RAYS = 2**21
_FITTING_STEPS = 40  # with momentum, enough for a misfit under 1% where the views agree
_VIEWS_A_COLUMN = 3  # twice what a full turn needs


@dataclass(frozen=True)
class Trial:
    geometry: Geometry
    """Its grid covers the field of view."""
    rays: np.ndarray
    """In the native layout."""

    @classmethod
    def slice_of(cls, chain: Chain, scanner: Geometry, most_columns: int, keeps_views: bool = False) -> Self:
        """The central plane of a cone, or a stack's row that holds much of the object."""
        across, views = _thinning(scanner, most_columns, keeps_views)
        rows = slice(0, 1)
        if scanner.rows:
            thickness = min(across, scanner.rows)
            middle = scanner.circle.center_row_px
            if not scanner.has_point_source:
                mass = chain.line_integrals(slice(0, 1), 0, scanner.rows)[0].sum(axis=1)
                full = np.flatnonzero(mass >= np.median(mass))
                middle = full[len(full) // 2]
            start = int(np.clip(round(middle - (thickness - 1) / 2), 0, scanner.rows - thickness))
            rows = slice(start, start + thickness)
        plane = scanner.changed(
            rows=None, shape=(1, 1), beam="fan" if scanner.has_point_source else "parallel", voxel_mm=1e-15
        )
        rays = chain.line_integrals(views, rows.start, rows.stop).mean(axis=1)
        return cls(_with_a_grid(plane.with_views(views).binned(across)), _binned(rays, 1, across))

    @classmethod
    def volume_of(cls, chain: Chain, scanner: Geometry, most_voxels: int, keeps_views: bool = False) -> Self:
        if not scanner.rows:
            return cls.slice_of(chain, scanner, math.isqrt(most_voxels), keeps_views)
        factor = (scanner.rows * scanner.columns**2 / most_voxels) ** (1 / 3)
        across, views = _thinning(scanner, int(scanner.columns / max(factor, 1)), keeps_views)
        down, numbers = min(across, scanner.rows), np.arange(scanner.view_count)[views]
        rays = [
            _binned(_binned(chain.line_integrals(numbers[part], 0, scanner.rows), 2, across), 1, down)
            for part in parts((len(numbers), scanner.rows, scanner.columns), _PART_RAYS)
        ]
        geometry = _with_a_grid(scanner.with_views(views).binned(across, down))
        return cls(geometry, np.ascontiguousarray(swap_rows_and_columns(np.concatenate(rays))))

    def on(self, geometry: Geometry) -> Self:
        """The same rays, supposing another geometry."""
        return replace(self, geometry=_with_a_grid(geometry))

    @cached_property
    def _backend(self) -> Backend:
        with open_backend("cpu") as backend:
            return backend

    @cached_property
    def in_view(self) -> np.ndarray:
        """The voxels of the field of view."""
        size = self.geometry.shape[-1]
        offsets = np.arange(size) - (size - 1) / 2
        disc = np.hypot(offsets[:, None], offsets) < size / 2 - 1
        return disc[..., None] if self.geometry.is_3d else disc

    def image(self, rays: np.ndarray | None = None, smooth: bool = True) -> np.ndarray:
        """In voxel units and the native layout, and 0 outside the field of view."""
        data = np.ascontiguousarray(self.rays if rays is None else rays, np.float32)
        problem = Problem(self._backend, self._backend.projector(self.geometry), data, lambda: None)
        return (
            filtered_back_projection(
                problem, FbpSpec(filter="hann" if smooth else "ramp", clear_corners=False)
            )
            * self.in_view
        )

    def fitted(self, rays: np.ndarray) -> np.ndarray:
        """A nonnegative image that gives these rays back as far as any can, also from few views."""
        projector, image = self._backend.projector(self.geometry), np.zeros(self.in_view.shape, np.float32)
        lengths = np.maximum(projector.forward(self.in_view.astype(np.float32)), 1)
        gain, ahead = self.in_view / np.float32(self.geometry.view_count), image
        for step in range(_FITTING_STEPS):
            better = np.maximum(
                ahead + gain * projector.backward((rays - projector.forward(ahead)) / lengths), 0
            )
            image, ahead = better, better + np.float32(step / (step + 3)) * (better - image)
        return image

    def project(self, image: np.ndarray) -> np.ndarray:
        return self._backend.projector(self.geometry).forward(np.ascontiguousarray(image, np.float32))


def _thinning(scanner: Geometry, most_columns: int, keeps_views: bool) -> tuple[int, slice]:
    across = math.ceil(scanner.columns / max(most_columns, 2))
    if keeps_views:
        return across, slice(None)
    return across, slice(
        None, None, max(scanner.view_count * across // (_VIEWS_A_COLUMN * scanner.columns), 1)
    )


def _binned(rays: np.ndarray, axis: int, factor: int) -> np.ndarray:
    moved = np.moveaxis(rays, axis, -1)
    count = moved.shape[-1] // factor
    blocks = moved[..., : count * factor].reshape(*moved.shape[:-1], count, factor)
    return np.ascontiguousarray(np.moveaxis(blocks.mean(axis=-1), -1, axis))


def _with_a_grid(geometry: Geometry) -> Geometry:
    orbit, voxel_mm = geometry.circle, geometry.pixel_at_origin_mm
    reach = np.array([orbit.center_px + max(detector_reach_px(geometry))])
    radius_mm = min(float(orbit.axis_distances_mm(reach)[0]), 0.68 * orbit.source_origin_mm)
    size = max(int(2 * radius_mm / voxel_mm), 1)
    if not geometry.rows:
        return geometry.changed(shape=(size, size), voxel_mm=voxel_mm, center_mm=(0, 0, 0))
    depth = max(round(geometry.rows * orbit.pixel_height_mm / orbit.pixel_mm), 1)
    middle = orbit.row_height_mm((geometry.rows - 1) / 2)
    return geometry.changed(shape=(depth, size, size), voxel_mm=voxel_mm, center_mm=(middle, 0, 0))

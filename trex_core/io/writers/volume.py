"""A volume with its place in space, as the writers see it."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from trex_core.spec import Spec

_SLAB_VOXELS = 1 << 23


@dataclass(frozen=True)
class Volume:
    voxels: Any
    """[z, y, x], also for one slice."""
    is_3d: bool
    voxel_mm: float
    first_mm: tuple[float, float, float]
    """(z, y, x) of the centre of voxel [0, 0, 0]. z and y fall with their index, and x rises."""
    spec_json: str

    @classmethod
    def of(cls, array: Any, spec: Spec) -> "Volume":
        voxels = array if array.ndim == 3 else array[None]
        grid, voxel = spec.volume, spec.volume.voxel_mm or 1.0
        z, y, x = [0.0, *(grid.center_mm or [0.0, 0.0])][-3:]
        slices, rows, columns = voxels.shape
        if grid.slices and grid.shape:
            slices, z = grid.shape[0], z - grid.slices.start * voxel
        first = (z + (slices - 1) / 2 * voxel, y + (rows - 1) / 2 * voxel, x - (columns - 1) / 2 * voxel)
        return cls(voxels, array.ndim == 3, voxel, first, json.dumps(spec.to_dict()))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.voxels.shape if self.is_3d else self.voxels.shape[1:])

    def slabs(self) -> Iterator[np.ndarray]:
        count = max(1, _SLAB_VOXELS // (self.voxels.shape[1] * self.voxels.shape[2]))
        for start in range(0, len(self.voxels), count):
            yield np.ascontiguousarray(self.voxels[start : start + count], "<f4")

    def limits(self) -> tuple[float, float]:
        extremes = np.array([(slab.min(), slab.max()) for slab in self.slabs()])
        return float(extremes.min()), float(extremes.max())

"""A volume with its place in space, as the writers see it."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from trex_core.spec import Spec

_SLAB_VOXELS = 1 << 20


class Statistics(NamedTuple):
    low: float
    high: float
    mean: float
    rms: float
    """About the mean."""


class GreyScale(NamedTuple):
    """A value is `low` + `step` × what is stored."""

    dtype: str
    low: float
    step: float

    def encode(self, values: np.ndarray) -> np.ndarray:
        return np.rint((values - self.low) / self.step).clip(0, np.iinfo(self.dtype).max).astype(self.dtype)


@dataclass
class Hounsfield:
    attenuation: Any
    water: float

    def __getitem__(self, box: Any) -> np.ndarray:
        return np.asarray(self.attenuation[box], np.float32) * np.float32(1000 / self.water) - 1000

    def converted(self, statistics: Statistics) -> Statistics:
        low, high, mean, rms = (value * 1000 / self.water for value in statistics)
        return Statistics(low - 1000, high - 1000, mean - 1000, rms)


@dataclass
class Volume:
    voxels: Any = field(repr=False)
    """[z, y, x], also for one slice. Indexed by slices only."""
    shape: tuple[int, ...]
    voxel_mm: float
    first_mm: tuple[float, float, float]
    """(z, y, x) of the centre of voxel [0, 0, 0]. z and y fall with their index, and x rises."""
    spec_json: str
    known_statistics: Statistics | None = None
    unit: str = "1/mm"
    fixed_range: tuple[float, float] | None = None

    @classmethod
    def of(cls, voxels: Any, shape: tuple[int, ...], spec: Spec) -> "Volume":
        grid, voxel = spec.volume, spec.volume.voxel_mm or 1.0
        z, y, x = [0.0, *(grid.center_mm or [0.0, 0.0])][-3:]
        slices, rows, columns = as_3d(shape)
        if grid.slices and grid.shape:
            slices, z = grid.shape[0], z - grid.slices.start * voxel
        first = (z + (slices - 1) / 2 * voxel, y + (rows - 1) / 2 * voxel, x - (columns - 1) / 2 * voxel)
        volume = cls(voxels, tuple(map(int, shape)), voxel, first, json.dumps(spec.to_dict()))
        if spec.output and spec.output.range:
            volume.fixed_range = spec.output.range[0], spec.output.range[1]
        if spec.output and spec.output.water_per_mm:
            volume.voxels, volume.unit = Hounsfield(voxels, spec.output.water_per_mm), "HU"
        return volume

    def grey_scale(self, dtype: str) -> "GreyScale":
        low, high = self.fixed_range or self.statistics()[:2]
        return GreyScale(dtype, low, (high - low) / np.iinfo(dtype).max or 1.0)

    def slabs(self, start: int = 0, stop: int | None = None) -> Iterator[np.ndarray]:
        slices, rows, columns = as_3d(self.shape)
        stop = slices if stop is None else min(stop, slices)
        count = max(1, _SLAB_VOXELS // (rows * columns))
        for first in range(start, stop, count):
            yield np.ascontiguousarray(self.voxels[first : min(first + count, stop), :, :], "<f4")

    def statistics(self) -> Statistics:
        if self.known_statistics is None:
            low, high, total, squares = math.inf, -math.inf, 0.0, 0.0
            for slab in self.slabs():
                low, high = min(low, float(slab.min())), max(high, float(slab.max()))
                total += float(slab.sum(dtype=np.float64))
                squares += float(np.square(slab).sum(dtype=np.float64))
            count = math.prod(self.shape)
            mean = total / count
            self.known_statistics = Statistics(low, high, mean, math.sqrt(max(squares / count - mean**2, 0)))
        return self.known_statistics


def as_3d(shape: tuple[int, ...]) -> tuple[int, int, int]:
    slices, rows, columns = (1, *shape)[-3:]
    return slices, rows, columns

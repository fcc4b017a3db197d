"""A box of cubic voxels. Indices grow downwards in z and y, and to the right in x."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

Margins = tuple[tuple[int, int], ...]
"""Voxels added before and after a grid, for each of its axes."""


@dataclass(frozen=True)
class Grid:
    shape: tuple[int, ...]
    """(z, y, x), or (y, x) for one slice."""
    voxel_mm: float
    center_mm: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """As (z, y, x), also in 2D."""

    @property
    def radius_mm(self) -> float:
        """From the z axis to the farthest corner."""
        _, y, x = self.center_mm
        return math.hypot(
            abs(y) + self.shape[-2] * self.voxel_mm / 2, abs(x) + self.shape[-1] * self.voxel_mm / 2
        )

    @property
    def top_mm(self) -> float:
        return self.center_mm[0] + self.shape[0] / 2 * self.voxel_mm

    @property
    def corners_mm(self) -> np.ndarray:
        """[corner, (x, y, z)]"""
        half = np.array((0, *self.shape)[-3:]) * self.voxel_mm / 2
        return (self.center_mm + half * list(itertools.product((-1, 1), repeat=3)))[:, ::-1]

    def with_slices(self, start: int, stop: int) -> Self:
        """Slices `start` to `stop`, which may reach beyond the grid."""
        z, y, x = self.center_mm
        z -= (start + stop - self.shape[0]) / 2 * self.voxel_mm
        return replace(self, shape=(stop - start, *self.shape[1:]), center_mm=(z, y, x))

    def extended(self, margins: Margins) -> Self:
        """Negative margins crop."""
        if not any(map(any, margins)):
            return self
        growth = [0.0] * (3 - len(margins)) + [
            (after - before) / 2 * self.voxel_mm for before, after in margins
        ]
        z, y, x = self.center_mm
        return replace(
            self,
            shape=tuple(size + sum(margin) for size, margin in zip(self.shape, margins, strict=True)),
            center_mm=(z - growth[0], y - growth[1], x + growth[2]),
        )

    def part(self, box: tuple[slice, ...]) -> Self:
        """The voxels that `box` indexes."""
        return self.extended(tuple((-at.start, at.stop - n) for at, n in zip(box, self.shape, strict=True)))

    def coarsened(self, factor: int) -> Self:
        """Voxel 0 starts where it did, and the last may overhang."""
        padded = self.extended(tuple((0, -size % factor) for size in self.shape))
        shape = tuple(size // factor for size in padded.shape)
        return replace(padded, shape=shape, voxel_mm=self.voxel_mm * factor)

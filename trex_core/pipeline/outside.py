"""What a slab's rays meet outside it, as the passes before it found it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.layout import public_volume
from trex_core.backends.projector import Array
from trex_core.geometry import Geometry
from trex_core.geometry.boxes import Box, box_index, box_shape, box_voxels, coarsened, hull, overlap
from trex_core.geometry.visibility import rows_seeing, slices_crossed
from trex_core.io.parts import parts
from trex_core.pipeline.estimate import OUTSIDE_SHARE, READ_RAYS
from trex_core.pipeline.levels import Level
from trex_core.pipeline.plan import Plan, Task
from trex_core.pipeline.workspace import Workspace

_Pass = dict[int, Task]


@dataclass(frozen=True)
class Outside:
    plan: Plan
    task: Task
    base: Geometry
    slab: Geometry
    backend: Backend
    workspace: Workspace

    def subtract_from(self, rays: Array) -> None:
        for slabs, level, box, hole in self._blocks(self._earlier()):
            block = self._block(box)
            self.workspace.read(slabs, box, public_volume(block))
            block *= np.float32(-level.geometry.voxel_mm)
            self._project(block, level, box, hole, rays)

    def add_lengths(self, rays: Array) -> None:
        """In the slab's voxels."""
        coarser = [slabs for slabs in self._earlier() if _level(slabs) > self.task.level]
        for _, level, box, hole in self._blocks(coarser):
            block = self._block(box)
            block.fill(level.geometry.voxel_mm / self.slab.voxel_mm)
            self._project(block, level, box, hole, rays)

    def _earlier(self) -> list[_Pass]:
        """The latest first."""
        return [s for s in self.plan.passes()[::-1] if next(iter(s.values())).stage < self.task.stage]

    def _blocks(self, passes: list[_Pass]) -> Iterator[tuple[_Pass, Level, Box, Box]]:
        """Each pass speaks for what it covers, but for a hole: the slab, or what a later pass covers."""
        hole, hole_level = self.task.box, self.task.level
        assert self.slab.rows
        for slabs in passes:
            level, cover = Level(self.base, _level(slabs)), hull([slab.own for slab in slabs.values()])
            hole = coarsened(hole, 2 ** (level.number - hole_level))
            part = self.slab.with_grid(level.geometry.grid)
            crossed = slices_crossed(part, slice(0, self.slab.rows), level.part(cover).grid.radius_mm)
            (top, bottom), plane = cover[0], cover[1:]
            top, bottom = max(top, crossed[0]), min(bottom, crossed[1])
            spans = [(top, bottom)]
            if overlap(hole[1:], plane) == plane:
                spans = [(top, min(hole[0][0], bottom)), (max(hole[0][1], top), bottom)]
            thickness = max(int(OUTSIDE_SHARE * box_voxels(self.task.box) / box_voxels(plane)), 1)
            for start, stop in spans:
                for z in range(start, stop, thickness):
                    yield slabs, level, ((z, min(z + thickness, stop)), *plane), hole
            hole, hole_level = cover, level.number

    @staticmethod
    def _block(box: Box) -> np.ndarray:
        depth, height, width = box_shape(box)
        return np.empty((height, width, depth), np.float32)

    def _project(self, block: np.ndarray, level: Level, box: Box, hole: Box, rays: Array) -> None:
        if shared := overlap(hole, box):
            public_volume(block)[box_index(shared, box)] = 0
        geometry = self.slab.with_grid(level.part(box).grid)
        rows = rows_seeing(geometry)
        projector = self.backend.projector(geometry.with_rows(rows.start, rows.stop))
        volume = self.backend.to_device(block)
        for views in parts(projector.data_shape, READ_RAYS):
            rays[views, :, rows] += projector.forward(volume, range(views.start, views.stop))


def _level(slabs: _Pass) -> int:
    return next(iter(slabs.values())).level

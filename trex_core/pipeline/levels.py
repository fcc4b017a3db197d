"""A scan at full resolution (level 0), at half of it (level 1), and so on."""

from dataclasses import dataclass
from functools import cached_property

from trex_core.geometry import Geometry
from trex_core.geometry.boxes import Box, Span, box_index
from trex_core.geometry.grid import Margins
from trex_core.pipeline.extension import extended


def base_geometry(scan: Geometry, margins: Margins, rows: Span | None, views: Span | None = None) -> Geometry:
    """The extended grid, with the rows and views that see the result."""
    base = extended(scan, margins)
    base = base.with_views(slice(*views)) if views else base
    return base.with_rows(*rows) if rows else base


@dataclass(frozen=True)
class Level:
    base: Geometry
    number: int
    thins_views: bool = False

    @property
    def factor(self) -> int:
        return 2**self.number

    @property
    def view_step(self) -> int:
        # A grid needs about as many views as it has voxels across.
        spare = self.base.view_count * self.factor // max(self.base.shape[-2:])
        return max(min(spare, self.factor), 1) if self.thins_views else 1

    @cached_property
    def binning(self) -> tuple[int, int]:
        """Columns and rows that are joined: as many as a voxel's shadow covers."""
        if not self.number:
            return 1, 1
        base, orbit = self.base, self.base.nearest
        shadow_mm = base.voxel_mm * self.factor * orbit.magnification
        across, down = (
            max(min(round(shadow_mm / pixel_mm), self.factor, count), 1)
            for pixel_mm, count in ((orbit.pixel_mm, base.columns), (orbit.pixel_height_mm, base.rows or 1))
        )
        return across, down

    @cached_property
    def geometry(self) -> Geometry:
        if not self.number:
            return self.base
        coarse = self.base.with_grid(self.base.grid.coarsened(self.factor))
        return coarse.binned(*self.binning).with_views(slice(None, None, self.view_step))

    def part(self, box: Box, rows: Span | None = None, views: Span | None = None) -> Geometry:
        part = self.geometry.with_grid(self.geometry.grid.part(box_index(box)))
        part = part.with_views(slice(*views)) if views else part
        return part.with_rows(*rows) if rows else part

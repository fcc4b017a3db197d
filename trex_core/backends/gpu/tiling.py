"""How a scan's rays and voxels are dealt out to threads."""

import math
from dataclasses import dataclass

from trex_core.backends.gpu.launch import BLOCK, Dimensions, blocks
from trex_core.backends.gpu.structs import MOST_VIEWS
from trex_core.geometry import Geometry

_DEEP = 48
"""Slices from which the fast kernels give a thread eight voxels or rows, and not four."""
_ENOUGH_THREADS = 2**17
"""About what a large GPU holds at once."""
_MOST_PARTS = 64
_FEWEST_LINES = 8
"""Lines for each thread of a ray, below which its set-up outweighs its work."""
_MOST_UPDATES = 2**34
"""Voxels times views in one launch, which keeps it well short of a display driver's watchdog."""
_SCRATCH_FLOATS = 2**22


@dataclass(frozen=True)
class Tiling:
    run: int
    """`RUN` in scan.cuh."""
    ray_block: Dimensions
    ray_grid: Dimensions
    """For one view; its first entry is multiplied by the number of views."""
    parts: int
    """Threads that share a ray."""
    voxel_block: Dimensions
    voxel_grid: Dimensions
    forward_views: int
    """Views in one launch."""
    backward_views: int


def plan_tiling(geometry: Geometry, is_fast: bool = False) -> Tiling:
    nz, ny, nx = (1, *geometry.shape)[-3:]
    columns, rows = geometry.columns, geometry.rows or 1

    run = 1 if not geometry.is_3d else 8 if is_fast and nz >= _DEEP else 4
    # A thread stops at the volume's end, so short strides keep its run full.
    lanes = min(_lanes(rows, run), 8 if is_fast else 32)
    ray_block = (lanes, BLOCK // lanes, 1) if geometry.is_3d else (1, 16, 16)
    threads = columns * blocks(rows, run)
    wanted = min(blocks(_ENOUGH_THREADS, threads), blocks(min(nx, ny), _FEWEST_LINES), _MOST_PARTS)
    ray_grid = (blocks(wanted, ray_block[2]), blocks(columns, ray_block[1]), blocks(rows, lanes * run))
    parts = ray_grid[0] * ray_block[2]

    lanes = _lanes(nz, run)
    # Neighbours in both x and y, since those share the most pixels.
    width = max(32 // lanes, 4)
    voxel_block = (lanes, width, BLOCK // (lanes * width))
    voxel_grid = (blocks(nx, width), blocks(ny, voxel_block[2]), blocks(nz, lanes * run))

    views = min(max(_MOST_UPDATES // math.prod(geometry.shape), 1), MOST_VIEWS)
    fitting = max(_SCRATCH_FLOATS // (parts * columns * rows), 1) if parts > 1 else views
    forward_views = min(views, fitting, geometry.view_count)
    return Tiling(run, ray_block, ray_grid, parts, voxel_block, voxel_grid, forward_views, views)


def _lanes(depth: int, run: int) -> int:
    """Threads along z: a power of two that fills a 32-byte sector if the depth allows, and at most a warp."""
    wanted = max(blocks(depth, run), min(depth, 8))
    return min(1 << (wanted - 1).bit_length(), 32)

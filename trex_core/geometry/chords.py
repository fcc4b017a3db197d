"""How far each ray runs through the grid's box."""

from typing import Any

import numpy as np

from trex_core.geometry.geometry import Geometry


def box_chords(geometry: Geometry, view: int, xp: Any = np) -> Any:
    """In voxels, as float32 [column, row] of the array namespace `xp`, or [column] in 2D."""
    first, center, across, down = geometry.views.parts[:, view] / geometry.voxel_mm
    columns, rows = (
        xp.arange(count, dtype=np.float32) - (count - 1) / 2
        for count in (geometry.columns, geometry.rows or 1)
    )
    corners = geometry.grid.corners_mm / geometry.voxel_mm
    near, far, squared = -np.inf, np.inf, 0
    for axis in range(3 if geometry.is_3d else 2):
        # An upright detector's x and y depend on the column alone, and its z on the row.
        pixel: Any = xp.full((1, 1), center[axis], np.float32)
        pixel = pixel + float(across[axis]) * columns[:, None] if across[axis] else pixel
        pixel = pixel + float(down[axis]) * rows if down[axis] else pixel
        ray = (
            pixel - float(first[axis])
            if geometry.has_point_source
            else xp.full((1, 1), first[axis], np.float32)
        )
        ray = xp.where(ray == 0, np.float32(1e-12), ray)
        low, high = ((float(face) - pixel) / ray for face in (corners[:, axis].min(), corners[:, axis].max()))
        near, far = xp.maximum(near, xp.minimum(low, high)), xp.minimum(far, xp.maximum(low, high))
        squared = squared + ray * ray
    chords = xp.broadcast_to(xp.maximum(far - near, 0) * xp.sqrt(squared), (len(columns), len(rows)))
    return chords if geometry.is_3d else chords[:, 0]

"""The system matrix written out entry by entry, as the oracle for every fast routine."""

import numpy as np

from trex_core.backends.view_tables import TOUCH, view_tables
from trex_core.geometry import Geometry


def small_geometry(beam="fan", *, is_3d=None, views=7, **changes):
    """Odd sizes, uneven angles and an off-centre axis."""
    is_3d = beam == "cone" if is_3d is None else is_3d
    fields = {
        "beam": beam,
        "angles_deg": (np.arange(views) * 360 / views + np.arange(views) ** 2 * 0.7 + 5) % 360,
        "columns": 19,
        "pixel_mm": 0.8 if beam == "parallel" else 1.3,
        "center_px": 9.3,
        "shape": (9, 10, 11) if is_3d else (10, 11),
        "voxel_mm": 1.0,
    }
    if beam != "parallel":
        fields |= {"source_origin_mm": 40.0, "source_detector_mm": 65.0}
    if is_3d:
        fields |= {"rows": 13, "pixel_height_mm": 1.1, "center_row_px": 5.6}
    return Geometry.circular(**fields | changes)


def _overlaps(first, second, cells):
    low, high = np.minimum(first, second), np.maximum(first, second)
    edges = np.arange(cells).reshape(-1, *[1] * low.ndim)
    return np.clip(np.minimum(high, edges + 1) - np.maximum(low, edges), 0, None)


def dense_matrix(geometry, power=1):
    """A as float64 [view, ray, voxel], with rays and voxels in the native order."""
    tables = view_tables(geometry)
    iy, ix = np.indices(geometry.shape[-2:], dtype=np.float64)
    v0, z0, zz = tables.heights[0].astype(np.float64)
    blocks = []
    for view, (u0, ux, uy, w0, wx, wy) in enumerate(tables.maps.astype(np.float64)):
        dx, dy = (0.5, 0) if tables.along_x[view] else (0, 0.5)
        edges = [
            (u0 + ux * x + uy * y) / (w0 + wx * x + wy * y)
            for x, y in [(ix - dx, iy - dy), (ix + dx, iy + dy)]
        ]
        across = _overlaps(*edges, geometry.columns)[:, None, :, :, None]
        if geometry.is_3d:
            iz, w = np.arange(geometry.shape[0]), (w0 + wx * ix + wy * iy)[..., None]
            down = _overlaps(v0 + (z0 + zz * (iz - 0.5)) / w, v0 + (z0 + zz * (iz + 0.5)) / w, geometry.rows)
        else:
            down = np.ones((1, 1, 1, 1))
        length = (tables.path[view][:, None] * tables.slant)[:, :, None, None, None]
        block = (across > TOUCH) & (down > TOUCH) if power == 0 else (across * down * length) ** power
        blocks.append(block.reshape(length.size, -1).astype(np.float64))
    return np.stack(blocks)

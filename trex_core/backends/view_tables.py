"""The distance-driven system matrix (De Man and Basu, 2004), as small tables that every back end shares.

For one view, a point at voxel indices (ix, iy, iz) lands on the detector at

    w = w0 + wx·ix + wy·iy            its depth, over the depth of the axis (1 for parallel beam)
    u = (u0 + ux·ix + uy·iy) / w      where column c covers [c, c + 1]
    v = v0 + (z0 + zz·iz) / w         where row r covers [r, r + 1]

A view cuts the grid into *lines* that face its rays: image rows if `along_x`, else image columns. A voxel's
footprint runs from u at one of its edges within its line to u at the other, and from v(iz − ½) to v(iz + ½)
with the w of its centre. The footprints of a line tile the detector, and the entry of A is

    overlap in u × overlap in v × path[view, column] × slant[column, row]

in which the last two give the ray's length from one line to the next. Both A and Aᵀ can be gathered.

That holds for any upright detector. `joseph.py` has the matrix for all others.
"""

from dataclasses import dataclass

import numpy as np

from trex_core.geometry import Geometry

TOUCH = 1e-3
"""Overlaps below this count as none when entries are counted, so that rounding cannot change a count."""
_UNSEEN_PX = 2e-3
_SLANT_SPREAD = 2e-3  # the error of a ray's length, at the corners alone


@dataclass(frozen=True)
class ViewTables:
    maps: np.ndarray
    """float32 [view, 6]: u0, ux, uy, w0, wx, wy."""
    along_x: np.ndarray
    """bool [view]."""
    heights: np.ndarray
    """float32 [view, 3]: v0, z0, zz, with zz > 0. Zeros in 2D."""
    path: np.ndarray
    """float32 [view, column]."""
    slant: np.ndarray
    """float32 [column, row]; one row of ones in 2D."""


def is_upright(geometry: Geometry) -> bool:
    """Whether the columns are level, the rows run straight down, and one `slant` table serves all views."""
    if geometry.orbit or not geometry.is_3d:
        return True
    first, center, across, down = geometry.views.parts
    leans = [
        np.abs(across[:, 2]) / np.linalg.norm(across, axis=1),
        np.hypot(*down.T[:2]) / np.abs(down).max(axis=1),
    ]
    leans += [] if geometry.has_point_source else [np.abs(geometry.views.forward[:, 2])]
    if np.max(leans) * max(geometry.columns, geometry.rows or 1) > _UNSEEN_PX or down[:, 2].max() >= 0:
        return False
    half = geometry.columns / 2 * across, (geometry.rows or 1) / 2 * down
    corners = np.array([center - first + a * half[0] + b * half[1] for a in (-1, 1) for b in (-1, 1)])
    slants = np.hypot(1, corners[..., 2] / np.hypot(corners[..., 0], corners[..., 1]))
    return not geometry.has_point_source or bool(np.ptp(slants, axis=1).max() < _SLANT_SPREAD)


def view_tables(geometry: Geometry) -> ViewTables:
    if geometry.orbit is None:
        return _from_vectors(geometry)
    theta = np.deg2rad(np.asarray(geometry.angles_deg, np.float64))
    fan = geometry.circle.fan_angles(np.arange(geometry.columns))
    middle_ray = theta - (fan[0] + fan[-1]) / 2
    # The margin settles views at exactly 45° the same way whatever the rounding.
    along_x = np.abs(np.cos(middle_ray)) >= np.abs(np.sin(middle_ray)) - 1e-9
    facing = np.where(along_x, theta, theta - np.pi / 2)[:, None]
    if geometry.has_point_source:
        path = 1 / np.abs(np.cos(facing) * np.cos(fan) + np.sin(facing) * np.sin(fan))
    else:
        path = np.repeat((1 / np.abs(np.cos(facing))).astype(np.float32), geometry.columns, axis=1)
    return ViewTables(
        maps=_maps(geometry, theta).astype(np.float32),
        along_x=along_x,
        heights=np.tile(_heights(geometry).astype(np.float32), (len(theta), 1)),
        path=path.astype(np.float32, copy=False),
        slant=ray_slants(geometry).astype(np.float32),
    )


def _from_vectors(geometry: Geometry) -> ViewTables:
    first, center, across, down = geometry.views.parts
    offsets = np.arange(geometry.columns) - (geometry.columns - 1) / 2
    rays = (
        (center - first)[:, None] + offsets[:, None] * across[:, None]
        if geometry.has_point_source
        else first[:, None] + 0 * offsets[:, None]
    )
    rays = rays[..., :2] / np.hypot(rays[..., 0], rays[..., 1])[..., None]
    middle = np.abs(rays[:, 0] + rays[:, -1])
    along_x = middle[:, 1] >= middle[:, 0] - 1e-9
    # Rows of the matrix that takes (1, ix, iy, iz) to (u·w, v·w, w).
    u, v, w = index_matrices(geometry).transpose(1, 0, 2)[..., [3, 0, 1, 2]]
    v0 = (geometry.rows or 1) / 2 + (first[:, 2] * geometry.has_point_source - center[:, 2]) / down[:, 2]
    heights = np.stack([v0, v[:, 0] - v0 * w[:, 0], v[:, 3]], axis=1) * geometry.is_3d
    return ViewTables(
        maps=np.hstack([u[:, :3], w[:, :3]]).astype(np.float32),
        along_x=along_x,
        heights=heights.astype(np.float32),
        path=(1 / np.abs(np.where(along_x[:, None], rays[..., 1], rays[..., 0]))).astype(np.float32),
        slant=ray_slants(geometry).astype(np.float32),
    )


def index_matrices(geometry: Geometry) -> np.ndarray:
    """[view, 3, 4], from (ix, iy, iz, 1) to (u·w, v·w, w), for any detector."""
    first, center, across, down = geometry.views.parts
    rays = center - first if geometry.has_point_source else first
    duals = np.linalg.inv(np.stack([across, down, rays], axis=2))
    apex = first if geometry.has_point_source else center
    matrices = np.concatenate([duals, -np.vecdot(duals, apex[:, None])[..., None]], axis=2)
    if not geometry.has_point_source:
        matrices[:, 2] = 0, 0, 0, 1
    matrices[:, :2] += np.array([[geometry.columns], [geometry.rows or 1]]) / 2 * matrices[:, 2:]
    to_mm = np.diag([*np.multiply((1, -1, -1), geometry.voxel_mm), 1])
    to_mm[:3, 3] = (
        geometry.grid.center_mm[::-1] - to_mm[:3, :3] @ (np.array((1, *geometry.shape)[::-1][:3]) - 1) / 2
    )
    to_mm[2, 3] = to_mm[2, 3] if geometry.is_3d else center[0, 2]
    return matrices @ to_mm / np.abs(matrices[:, 2:, 3:])


def _maps(geometry: Geometry, theta: np.ndarray) -> np.ndarray:
    voxel, (ny, nx) = geometry.voxel_mm, geometry.shape[-2:]
    # Each coordinate in mm as coefficients of (1, ix, iy).
    x = np.array([geometry.grid.center_mm[2] - (nx - 1) / 2 * voxel, voxel, 0])
    y = np.array([geometry.grid.center_mm[1] + (ny - 1) / 2 * voxel, 0, -voxel])
    cos, sin = np.cos(theta)[:, None], np.sin(theta)[:, None]
    w = np.array([1.0, 0, 0]) + (y * cos - x * sin) / (
        geometry.circle.source_origin_mm if geometry.has_point_source else np.inf
    )
    u = (x * cos + y * sin) * geometry.circle.magnification / geometry.circle.pixel_mm + (
        geometry.circle.center_px + 0.5
    ) * w
    return np.hstack([u, w])


def _heights(geometry: Geometry) -> np.ndarray:
    if not geometry.is_3d:
        return np.zeros(3)
    rows_per_mm = geometry.circle.magnification / geometry.circle.pixel_height_mm
    top_mm = geometry.grid.center_mm[0] + (geometry.shape[0] - 1) / 2 * geometry.voxel_mm
    return np.array(
        [geometry.circle.center_row_px + 0.5, -top_mm * rows_per_mm, geometry.voxel_mm * rows_per_mm]
    )


def ray_slants(geometry: Geometry) -> np.ndarray:
    """A ray's length over that of its shadow in the orbit's plane, as [column, row]."""
    if geometry.rows is None or not geometry.has_point_source:
        return np.ones((geometry.columns, geometry.rows or 1))
    if orbit := geometry.orbit:
        fan = orbit.fan_angles(np.arange(geometry.columns))
        height = (np.arange(geometry.rows) - orbit.center_row_px) * orbit.pixel_height_mm
        return np.hypot(1, np.outer(np.cos(fan), height) / orbit.source_detector_mm)
    first, center, across, down = geometry.views.parts[:, geometry.view_count // 2]
    columns, rows = (np.arange(count) - (count - 1) / 2 for count in (geometry.columns, geometry.rows))
    level = np.linalg.norm((center - first + columns[:, None] * across)[:, :2], axis=1)
    return np.hypot(1, (center[2] - first[2] + rows * down[2]) / level[:, None])


def rows_are_slices(geometry: Geometry) -> bool:
    """Whether each detector row sees exactly one slice, so that the scan is a stack of 2D scans."""
    if (
        geometry.has_point_source
        or not geometry.orbit
        or geometry.rows != geometry.shape[0]
        or not geometry.is_3d
    ):
        return False
    v0, z0, zz = _heights(geometry)
    return bool(abs(v0 + z0 - 0.5) + abs(zz - 1) * geometry.shape[0] < 1e-5)

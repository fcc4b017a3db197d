"""Per-view vectors and projection matrices as users give them, checked view by view."""

import numpy as np

from trex_core.errors import InputError
from trex_core.geometry.grid import Grid
from trex_core.geometry.views import Detector, Views

VECTORS, MATRICES = "geometry.vectors_mm", "geometry.matrices"
_FLATTEST = 0.02  # the sine of about 1°
_WIDEST_COSINE = 0.2  # a projector walks along one grid axis for a whole view, so no ray may run across it


def _refuse(is_bad: np.ndarray, why: str, field: str) -> None:
    if is_bad.any():
        more = f" and {is_bad.sum() - 1} more" * int(is_bad.sum() > 1)
        raise InputError(f"in view {is_bad.argmax()}{more}, {why}", field)


def checked_views(table: np.ndarray, has_point_source: bool, field: str = VECTORS) -> Views:
    """`table` has twelve numbers a view, or ASTRA's six for a single slice."""
    if table.shape[1] == 6:
        planar = np.pad(table.reshape(-1, 3, 2), [(0, 0), (0, 1), (0, 1)])
        planar[:, 3, 2] = -np.hypot(table[:, 4], table[:, 5])
        table = planar.reshape(-1, 12)
    _refuse(~(np.abs(table) < 1e12).all(axis=1), "a value is not a finite number", field)
    views = Views(np.array(table, np.float64), has_point_source)
    first, center, across, down = views.parts
    rays = center - first if has_point_source else first
    sizes = np.linalg.norm([rays, across, down], axis=2)
    _refuse(sizes[1] < 1e-12, "the step to the next column is zero; it is the 7th to 9th number", field)
    _refuse(sizes[2] < 1e-12, "the step to the next row is zero; it is the 10th to 12th number", field)
    no_rays = "the source lies at the detector's centre" if has_point_source else "the rays have no direction"
    _refuse(sizes[0] < 1e-12, no_rays, field)
    normal = np.cross(across, down) / (sizes[1] * sizes[2])[:, None]
    _refuse(np.linalg.norm(normal, axis=1) < _FLATTEST, "the columns and the rows run the same way", field)
    _refuse(np.abs(np.vecdot(normal, rays)) < _FLATTEST * sizes[0], "the rays run along the detector", field)
    return views


def from_matrices(matrices: np.ndarray, detector: Detector, pixel_mm: float | None) -> Views:
    """Each [3, 4] takes (x, y, z, 1) in mm to a multiple of (column, row, 1), counted from pixel 0.

    A matrix does not say how far away its detector is. Without `pixel_mm` it is put at twice the origin.
    """
    _refuse(~np.isfinite(matrices).all(axis=(1, 2)), "a value is not a finite number", MATRICES)
    _refuse(
        matrices[:, 2, 3] == 0, "the origin lies level with the source; move it into the object", MATRICES
    )
    matrices = matrices / matrices[:, 2:, 3:]
    is_parallel = not matrices[:, 2, :3].any()
    square = matrices[..., :3].copy()
    if is_parallel:
        square[:, 2] = np.cross(square[:, 0], square[:, 1])
    scale = np.linalg.norm(square, axis=2).prod(axis=1)
    _refuse(np.abs(np.linalg.det(square)) <= 1e-9 * scale, "the matrix is singular", MATRICES)
    inverse = np.linalg.inv(square)
    across, down, third = inverse.transpose(2, 0, 1)
    middle = (np.array([detector.columns, detector.rows or 1]) - 1) / 2
    if is_parallel:
        center = np.vecdot(inverse[..., :2], (middle - matrices[:, :2, 3])[:, None])
        first = third / np.linalg.norm(third, axis=1, keepdims=True)
    else:
        first = -np.vecdot(inverse, matrices[:, None, :, 3])
        depth = pixel_mm / np.linalg.norm(across, axis=1, keepdims=True) if pixel_mm else 2
        center = first + depth * (middle[0] * across + middle[1] * down + third)
        across, down = depth * across, depth * down
    return checked_views(np.hstack([first, center, across, down]), not is_parallel, MATRICES)


def check_against(views: Views, detector: Detector, grid: Grid, field: str) -> None:
    first, center, across, down = views.parts
    corners, axes = grid.corners_mm, slice(3 if detector.rows else 2)
    if views.has_point_source:
        is_inside = ((first >= corners.min(axis=0)) & (first <= corners.max(axis=0)))[:, axes].all(axis=1)
        _refuse(is_inside, "the source lies inside the volume; check the units, or shrink the volume", field)
        half = detector.columns / 2 * across, (detector.rows or 0) / 2 * down
        rays = np.array([center - first + a * half[0] + b * half[1] for a in (-1, 1) for b in (-1, 1)])
        major = np.abs(center - first).argmax(axis=1)
        along = (rays * np.sign(center - first))[:, np.arange(len(views)), major]
        is_wide = (along < _WIDEST_COSINE * np.linalg.norm(rays, axis=2)).any(axis=0)
        _refuse(is_wide, "the beam is too wide; check that the steps and the positions are all in mm", field)
    if not detector.rows:
        is_out = (
            np.abs([first[:, 2] - center[:, 2] * views.has_point_source, across[:, 2]]).max(axis=0) > 1e-6
        )
        _refuse(is_out, "the rays leave the plane, but the scan is a single slice", field)


def check_seen(seen: np.ndarray, views: Views, field: str) -> None:
    """`seen` lists the views whose rays meet the volume."""
    if not len(seen):
        raise InputError(
            "the rays of all views miss the volume, which is centred on the origin; "
            "check the order and the units of the numbers",
            field,
        )
    # A helix leaves the volume behind for a stretch, but no path does for single views.
    is_missing = np.ones(len(views) + 2, bool)
    is_missing[seen + 1] = False
    is_lone = is_missing[1:-1] & ~is_missing[:-2] & ~is_missing[2:]
    _refuse(
        is_lone & (is_missing.sum() - 2 == is_lone.sum()),
        "the rays miss the volume, unlike those of its neighbours",
        field,
    )

"""Paths other than a circle: how they are made from one, and which circle they come nearest to."""

import math
from dataclasses import replace

import numpy as np

from trex_core.geometry.orbit import Orbit
from trex_core.geometry.views import Detector, Path, Views

_UP = np.array([0.0, 0, 1])
# Within these, filtering along the rows is still filtering along the path.
_MOST_ASKEW_DEG, _MOST_NOD_DEG, _MOST_SPREAD = 25, 10, 0.3
_LEAST_CLIMB_DEG = 3
_LEAST_RISE, _MOST_WAVER = 0.25, 0.05  # of the height that one view covers
_EXACT_PX = 2e-3  # vectors that were saved with six digits still make a circle


def tilted(views: Views, climb_deg: float) -> Views:
    """A circle's views, turned about the origin so that the rays climb."""
    forward, parts, angle = views.forward, views.parts, math.radians(climb_deg)
    along, up = np.vecdot(parts, forward)[..., None], parts[..., 2:]
    cos, sin = math.cos(angle), math.sin(angle)
    parts = parts + (along * (cos - 1) - up * sin) * forward + (along * sin + up * (cos - 1)) * _UP
    return replace(views, vectors_mm=np.hstack(list(parts)))


def lifted(views: Views, heights_mm: np.ndarray) -> Views:
    vectors = views.vectors_mm.copy()
    vectors[:, [2, 5] if views.has_point_source else [5]] += heights_mm[:, None]
    return replace(views, vectors_mm=vectors)


def headings_deg(views: Views) -> np.ndarray:
    """The angle of each view about the z axis."""
    x, y, _ = views.parts[0].T * (-1 if views.has_point_source else 1)
    return np.unwrap(np.rad2deg(np.arctan2(-x, y)), period=360)


def climbs_deg(views: Views) -> np.ndarray:
    return np.rad2deg(np.arcsin(np.clip(views.forward[:, 2], -1, 1)))


def heights_mm(views: Views) -> np.ndarray:
    """Where the ray that meets the detector squarely, or its middle, passes the z axis."""
    point, forward = views.parts[0 if views.has_point_source else 1], views.forward
    level = np.maximum(np.vecdot(forward[:, :2], forward[:, :2]), 1e-12)
    return point[:, 2] - forward[:, 2] * np.vecdot(point[:, :2], forward[:, :2]) / level


def mirrored_axes(views: Views) -> tuple[bool, bool]:
    """Whether the rows run upwards, and whether the columns run against a circle's."""
    _, _, across, down = views.parts
    tangent = np.cross(views.forward, _UP)
    return bool((down[:, 2] > 0).all()), bool((np.vecdot(across, tangent) < 0).all())


def classified(views: Views, detector: Detector) -> Views:
    return replace(views, path=_path(views, detector))


def _path(views: Views, detector: Detector) -> Path:
    first, center, across, down = views.parts
    theta, climbs = np.deg2rad(headings_deg(views)), climbs_deg(views)
    tangent = np.stack([np.cos(theta), np.sin(theta), 0 * theta], axis=1)
    radii = np.hypot(first[:, 0], first[:, 1]) if views.has_point_source else np.ones(1)
    is_turning = (
        (
            np.vecdot(across, tangent)
            > math.cos(math.radians(_MOST_ASKEW_DEG)) * np.linalg.norm(across, axis=1)
        ).all()
        and (np.vecdot(np.cross(across, down), views.forward) > 0).all()
        and np.ptp(climbs) < _MOST_NOD_DEG
        and np.abs(climbs).max() < 85
        and np.ptp(radii) < _MOST_SPREAD * radii.mean()
    )
    if not is_turning:
        return Path("free")
    orbit, heights = nearest_orbit(views, detector), heights_mm(views)
    covered_mm = (detector.rows or math.inf) * np.linalg.norm(down[0]) / orbit.magnification
    is_level = abs(climbs.mean()) < _LEAST_CLIMB_DEG
    # A C-arm's source sags, but its beam stays aimed at one place.
    aims = heights
    if views.has_point_source and is_level and np.ptp(heights) < math.radians(_MOST_NOD_DEG) * radii.mean():
        aims = first[:, 2] + (center - first)[:, 2] / orbit.magnification
    if np.ptp(aims) < _LEAST_RISE * covered_mm:
        return Path("round" if is_level else "lamino")
    # Steps of over half a turn unwrap wrongly, and then make no helix.
    turns = np.column_stack([orbit.angles_deg / 360, np.ones(len(views))])
    line = np.linalg.lstsq(turns, heights)[0]
    if is_level and np.abs(turns @ line - heights).max() < _MOST_WAVER * covered_mm:
        return Path("helix", float(line[0]), float(np.ptp(turns[:, 0])))
    return Path("free")


def nearest_orbit(views: Views, detector: Detector) -> Orbit:
    """With the mean distances and centre. For a free path, only the scale means anything."""
    first, center, across, down = views.parts
    on_axis = heights_mm(views)[:, None] * _UP * (views.path.kind == "helix")
    near = far = math.inf
    if views.has_point_source:
        near, far = (float(np.abs(np.vecdot(to - first, views.forward)).mean()) for to in (on_axis, center))
    landed = np.nan_to_num(views.project(on_axis[:, None])[:, 0]).mean(axis=0)
    return Orbit(
        beam="parallel" if not views.has_point_source else "cone" if detector.rows else "fan",
        angles_deg=headings_deg(views),
        pixel_mm=float(np.linalg.norm(across, axis=1).mean()),
        pixel_height_mm=float(np.linalg.norm(down, axis=1).mean()) if detector.rows else math.nan,
        center_px=(detector.columns - 1) / 2 + float(landed[1]),
        center_row_px=(detector.rows - 1) / 2 + float(landed[0]) if detector.rows else math.nan,
        source_origin_mm=near,
        source_detector_mm=far,
    )


def exact_orbit(views: Views, detector: Detector) -> Orbit | None:
    """The circle that the views lie on, if they do."""
    orbit = nearest_orbit(views, detector)
    if views.path.kind != "round" or orbit.source_detector_mm < orbit.source_origin_mm:
        return None
    reach_mm = min(detector.columns * orbit.pixel_mm / orbit.magnification, orbit.source_origin_mm) / 2
    points = reach_mm * np.vstack([np.eye(3), -np.eye(3)])
    errors = np.abs(orbit.views(detector).project(points) - views.project(points))
    return orbit if errors[..., 0 if detector.rows else 1 :].max() < _EXACT_PX else None

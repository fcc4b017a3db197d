"""A path, reduced to what a drawing needs."""

import numpy as np

from trex_core.geometry.geometry import Geometry
from trex_core.spec.report import Outline

_MOST_VIEWS = 360


def outline(geometry: Geometry) -> Outline:
    first, center, across, down = geometry.views.parts[:, :: -(-geometry.view_count // _MOST_VIEWS)]
    if not geometry.has_point_source:
        # Its detector may be anywhere along the rays, so it is drawn clear of the volume.
        center = center + 2.5 * geometry.grid.radius_mm * first / np.linalg.norm(first, axis=1, keepdims=True)
    half = np.array([across[0] * geometry.columns, down[0] * (geometry.rows or 1)]) / 2
    corners = geometry.grid.corners_mm
    points = {
        "sources": first[: None if geometry.has_point_source else 0],
        "detector_centers": center,
        "first_detector": center[0] + np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) @ half,
        "volume": np.array([corners.min(axis=0), corners.max(axis=0)]),
    }
    return Outline(
        kind=geometry.views.path.kind, **{key: rows.round(5).tolist() for key, rows in points.items()}
    )

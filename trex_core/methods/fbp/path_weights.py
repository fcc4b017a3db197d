"""What a ray is weighted by before filtering, on a path that is not a perfect circle.

FDK's weight is how fast the source moves across the ray, which holds for any detector that faces the axis. A
helix also needs a window that counts each line once: that of Tam and Danielsson, or the widest odd multiple
of it that fits (Proksa and others, 2000), with edges as soft as the detector has room for.
"""

import math

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.projector import Array
from trex_core.errors import InputError
from trex_core.geometry import Geometry
from trex_core.geometry.coverage import find_coverage, is_offset_scan
from trex_core.methods.fbp.redundancy import ray_weights

_LEAST_EDGE_ROWS = 1


def check_path(geometry: Geometry) -> None:
    kind, why = geometry.views.path.kind, None
    if kind == "free":
        why = "a path that turns about the z axis, with the columns along it"
    elif (
        kind == "helix"
        and is_offset_scan(geometry)
        and abs(2 * geometry.nearest.center_px / geometry.columns - 1) > 0.2
    ):
        why = "a centred detector on a helix"
    elif kind == "helix" and not helix_window(geometry)[0]:
        why = "a helix that rises by less than about 1.5 times what a view covers"
    if why:
        raise InputError(f"fbp needs {why}; use the method auto, or sart", "method.name")


def helix_window(geometry: Geometry) -> tuple[int, float]:
    """The half turns that see each voxel, or 0 if none fits, and the soft edge's half width in rows."""
    orbit, path = geometry.nearest, geometry.views.path
    assert geometry.rows
    room = min(orbit.center_row_px + 0.5, geometry.rows - 0.5 - orbit.center_row_px)
    # The outermost columns seldom hold the object.
    fan = 0.8 * np.abs(orbit.fan_angles(np.array([0, geometry.columns - 1]))).max()
    quarter = abs(path.mm_per_turn) / 4 * orbit.magnification / orbit.pixel_height_mm / math.cos(fan) ** 2
    most = min((room - _LEAST_EDGE_ROWS) / quarter - 2 * fan / math.pi, max(path.turns / 2, 1))
    count = max(int((most + 1) // 2) * 2 - 1, 0)
    return count, min(room - quarter * (count + 2 * fan / math.pi), quarter)


class PathWeights:
    def __init__(self, backend: Backend, geometry: Geometry) -> None:
        self._backend, self._geometry = backend, geometry
        orbit, angles, self._window = geometry.nearest, geometry.angles_deg, None
        if geometry.views.path.kind == "helix":
            order, shares = np.argsort(angles), np.zeros((len(angles), 1))
            shares[order, 0] = np.deg2rad(np.gradient(angles[order])) if len(angles) > 1 else 0
            self._window = self._helix(*helix_window(geometry))
        elif geometry.views.path.kind == "lamino":
            shares = np.deg2rad(find_coverage(angles, 360).shares_deg)[:, None] / 2
        else:
            shares = ray_weights(geometry)
        first, center, across, _ = geometry.views.parts
        pixel_mm, forward = np.linalg.norm(across, axis=1), geometry.views.forward
        self._along, self._forward = across / pixel_mm[:, None], forward
        if geometry.has_point_source:
            near, self._far = -np.vecdot(first, forward), np.vecdot(center - first, forward)
            self._speed = np.cross((0, 0, 1), first) / near[:, None]
            pixel_mm = pixel_mm * near / self._far
        else:
            self._speed = np.cross(forward, (0, 0, 1))
        self._shares = shares * (orbit.pixel_mm / orbit.magnification / pixel_mm[:, None])

    def apply(self, rays: Array, views: slice) -> None:
        """To [view, column, row], or [view, column], in place."""
        geometry, send = self._geometry, self._backend.to_device
        columns, rows = (
            np.arange(count) - (count - 1) / 2 for count in (geometry.columns, geometry.rows or 1)
        )
        rays = rays if geometry.is_3d else rays[..., None]
        for place, view in enumerate(range(geometry.view_count)[views]):
            first, center, across, down = geometry.views.parts[:, view]
            along, forward, speed = self._along[view], self._forward[view], self._speed[view]
            if not geometry.has_point_source:
                rays[place] *= send((self._shares[view, :, None] * (speed @ along)).astype(np.float32))
                continue
            level = center - first + columns[:, None] * across
            crossing = self._far[view] * (speed @ along) - (level @ along) * (speed @ forward)
            # |level + row·down|², with the rows in the outer product alone.
            terms = (self._shares[view] * crossing, np.vecdot(level, level), 2 * level @ down)
            weight, square, mixed = (send(term.astype(np.float32)[:, None]) for term in terms)
            row = send(rows.astype(np.float32))
            rays[place] *= weight / self._backend.xp.sqrt(
                square + row * (mixed + row * np.float32(down @ down))
            )
        if self._window is not None:
            rays *= self._window

    def _helix(self, count: int, edge_rows: float) -> Array:
        geometry, orbit = self._geometry, self._geometry.nearest
        fan = orbit.fan_angles(np.arange(geometry.columns))[:, None]
        quarter = (
            geometry.views.path.mm_per_turn
            / 4
            * orbit.magnification
            / orbit.pixel_height_mm
            / np.cos(fan) ** 2
        )
        # The ray to fan angle γ meets the helix again after ±count·180° − 2γ.
        height = orbit.center_row_px - np.arange(geometry.rows or 1) + quarter * 2 * fan / np.pi
        inside = np.clip((count * np.abs(quarter) - np.abs(height)) / edge_rows, -1, 1)
        return self._backend.to_device(((1 + np.sin(np.pi / 2 * inside)) / 2 / count).astype(np.float32))

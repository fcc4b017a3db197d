"""Places the voxel grid."""

import math

import numpy as np

from trex_core.errors import InputError
from trex_core.geometry import Geometry, paths
from trex_core.geometry.coverage import detector_reach_px, is_offset_scan
from trex_core.geometry.selection import span
from trex_core.geometry.vectors import MATRICES, VECTORS, check_against, check_seen
from trex_core.spec.provenance import Provenance

_PROBES = 801


def place_grid(scanner: Geometry, provenance: Provenance) -> Geometry:
    """`scanner` with the grid that the spec asks for, or else one that covers the field of view."""
    voxel = provenance.from_spec("volume.voxel_mm") or provenance.record(
        "volume.voxel_mm", scanner.pixel_at_origin_mm, "default", "the pixel at the axis"
    )
    center = _center(scanner, provenance)
    shape = provenance.from_spec("volume.shape") or provenance.record(
        "volume.shape", _covering_shape(scanner, voxel), "default", "the field of view"
    )
    geometry = scanner.changed(shape=tuple(shape), voxel_mm=voxel, center_mm=center)
    if geometry.orbit is None:
        _check_path(geometry, provenance)
    if slices := provenance.from_spec("volume.slices"):
        if not geometry.is_3d:
            raise InputError(
                "needs a scan with rows, but this one is a single slice; remove it", "volume.slices"
            )
        kept = span(slices, shape[0], "slices", "volume.slices")
        geometry = geometry.with_slices(kept.start, kept.stop)
    if geometry.views.path.kind != "free":
        _check_overlap(geometry, provenance)
    return geometry


def _center(scanner: Geometry, provenance: Provenance) -> tuple[float, float, float]:
    if stated := provenance.from_spec("volume.center_mm"):
        z, y, x = [0.0, *stated][-3:]
        if z and not scanner.is_3d:
            raise InputError("has a height, but the scan is a single slice; give [y, x]", "volume.center_mm")
        return z, y, x
    z, is_stated = 0.0, any(map(provenance.source, (VECTORS, MATRICES)))
    if (
        scanner.rows
        and scanner.is_round
        and not is_stated
        and (provenance.spec.volume.shape is None or provenance.spec.preprocess.rows)
    ):
        z = scanner.nearest.row_height_mm((scanner.rows - 1) / 2)
    if z:
        provenance.record("volume.center_mm", [z, 0.0, 0.0], "default", "level with the middle of the rows")
    return z, 0.0, 0.0


def _covering_shape(scanner: Geometry, voxel: float) -> list[int]:
    # Over a full turn, a detector set to one side sees a wider field than its own width.
    columns = 2 * max(detector_reach_px(scanner)) if is_offset_scan(scanner) else scanner.columns
    sizes = [columns * scanner.nearest.pixel_mm] * 2
    if scanner.rows:
        sizes.insert(0, scanner.rows * scanner.nearest.pixel_height_mm)
    sizes = [size / scanner.nearest.magnification for size in sizes]
    if not scanner.is_round:
        seen = _seen_mm(scanner, max(sizes))
        sizes = seen[-len(sizes) :] if scanner.views.path.kind == "free" else [seen[0], *sizes[1:]]
    return [max(1, math.ceil(size / voxel - 1e-2)) for size in sizes]


def _seen_mm(scanner: Geometry, field_mm: float) -> list[float]:
    """Along z, y and x through the origin: the extent of what many views see."""
    counts, sizes = np.array([scanner.rows or 1, scanner.columns]), []
    for axis, reach in ((2, field_mm + _rise_mm(scanner)), (1, field_mm), (0, field_mm)):
        places = np.linspace(-reach, reach, _PROBES)
        landed = scanner.project(places[:, None] * np.eye(3)[axis]) + 0.5
        views = ((landed >= 0) & (landed <= counts)).all(axis=2).sum(axis=0)
        # Along a path that climbs, the ends are seen by half as many views as the middle.
        enough = (0.5 if axis == 2 else 0.95) * max(views.max() if axis == 2 else views[_PROBES // 2], 1)
        sizes.append(2 * float(np.abs(places[views >= enough]).max(initial=0)) or field_mm)
    return sizes


def _rise_mm(scanner: Geometry) -> float:
    is_level = np.abs(paths.climbs_deg(scanner.views)).max() < 45
    return 2 * float(np.abs(paths.heights_mm(scanner.views)).max()) if is_level else 0


def _check_path(geometry: Geometry, provenance: Provenance) -> None:
    field = next((name for name in (VECTORS, MATRICES) if provenance.source(name)), "volume.shape")
    check_against(geometry.views, geometry.detector, geometry.grid, field)
    check_seen(geometry.rays_seeing().views, geometry.views, field)


def _check_overlap(geometry: Geometry, provenance: Provenance) -> None:
    reach = float(np.abs(geometry.nearest.axis_distances_mm(np.array([-0.5, geometry.columns - 0.5]))).max())
    z, y, x = geometry.grid.center_mm
    half = np.array(geometry.shape) * geometry.voxel_mm / 2
    nearest = math.hypot(max(abs(y) - half[-2], 0), max(abs(x) - half[-1], 0))
    if nearest >= reach:
        raise InputError(
            f"puts the volume {nearest:g} mm from the axis, but the scan sees {reach:g} mm; move it closer",
            "volume.center_mm",
        )
    if geometry.rows and geometry.is_round:
        top, bottom = (
            geometry.nearest.row_height_mm(-0.5),
            geometry.nearest.row_height_mm(geometry.rows - 0.5),
        )
        spread = reach / geometry.nearest.source_origin_mm
        if z - half[0] >= top + abs(top) * spread or z + half[0] <= bottom - abs(bottom) * spread:
            raise InputError(
                f"puts the volume at heights {z - half[0]:g} to {z + half[0]:g} mm, but the scan sees "
                f"{bottom:g} to {top:g} mm; move it there",
                "volume.slices" if provenance.spec.volume.slices else "volume.center_mm",
            )
    width = 2 * half[-2:].max()
    if not 2 * reach / 8 <= width <= 2 * reach * 3:
        provenance.warn(
            "volume_off_field",
            f"the volume is {width:.4g} mm wide, but the field of view is {2 * reach:.4g} mm; check the "
            "units of voxel_mm and pixel_mm, or leave voxel_mm out",
            "volume.voxel_mm",
        )
    elif math.hypot(y, x) > reach:
        provenance.warn(
            "volume_off_field",
            f"most of the volume lies outside the field of view, which ends {reach:.4g} mm from the axis",
            "volume.center_mm",
        )

"""Places the voxel grid."""

import math

import numpy as np

from trex_core.errors import InputError
from trex_core.geometry import Geometry
from trex_core.geometry.coverage import detector_reach_px, is_offset_scan
from trex_core.geometry.selection import span
from trex_core.spec.provenance import Provenance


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
    if slices := provenance.from_spec("volume.slices"):
        if not geometry.is_3d:
            raise InputError(
                "needs a scan with rows, but this one is a single slice; remove it", "volume.slices"
            )
        kept = span(slices, shape[0], "slices", "volume.slices")
        geometry = geometry.with_slices(kept.start, kept.stop)
    _check_overlap(geometry, provenance)
    return geometry


def _center(scanner: Geometry, provenance: Provenance) -> tuple[float, float, float]:
    if stated := provenance.from_spec("volume.center_mm"):
        z, y, x = [0.0, *stated][-3:]
        if z and not scanner.is_3d:
            raise InputError("has a height, but the scan is a single slice; give [y, x]", "volume.center_mm")
        return z, y, x
    z = 0.0
    if scanner.rows and (provenance.spec.volume.shape is None or provenance.spec.preprocess.rows):
        z = scanner.circle.row_height_mm((scanner.rows - 1) / 2)
    if z:
        provenance.record("volume.center_mm", [z, 0.0, 0.0], "default", "level with the middle of the rows")
    return z, 0.0, 0.0


def _covering_shape(scanner: Geometry, voxel: float) -> list[int]:
    # Over a full turn, a detector set to one side sees a wider field than its own width.
    columns = 2 * max(detector_reach_px(scanner)) if is_offset_scan(scanner) else scanner.columns
    sizes = [columns * scanner.circle.pixel_mm] * 2
    if scanner.rows:
        sizes.insert(0, scanner.rows * scanner.circle.pixel_height_mm)
    return [max(1, math.ceil(size / scanner.circle.magnification / voxel - 1e-2)) for size in sizes]


def _check_overlap(geometry: Geometry, provenance: Provenance) -> None:
    reach = float(np.abs(geometry.circle.axis_distances_mm(np.array([-0.5, geometry.columns - 0.5]))).max())
    z, y, x = geometry.grid.center_mm
    half = np.array(geometry.shape) * geometry.voxel_mm / 2
    nearest = math.hypot(max(abs(y) - half[-2], 0), max(abs(x) - half[-1], 0))
    if nearest >= reach:
        raise InputError(
            f"puts the volume {nearest:g} mm from the axis, but the scan sees {reach:g} mm; move it closer",
            "volume.center_mm",
        )
    if geometry.rows:
        top, bottom = geometry.circle.row_height_mm(-0.5), geometry.circle.row_height_mm(geometry.rows - 0.5)
        spread = reach / geometry.circle.source_origin_mm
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

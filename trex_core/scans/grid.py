"""Places the voxel grid."""

import math
from dataclasses import replace

import numpy as np

from trex_core.errors import InputError
from trex_core.geometry import Geometry
from trex_core.spec.base import Range
from trex_core.spec.provenance import Provenance


def span(chosen: Range | None, count: int, noun: str, field: str) -> range:
    """The indices that `chosen` keeps out of `count`."""
    if chosen is None:
        return range(count)
    stop = count if chosen.stop is None else chosen.stop
    if stop > count:
        raise InputError(f"is {stop}, but there are only {count} {noun}; lower it", f"{field}.stop")
    if chosen.start >= stop:
        raise InputError(f"is {chosen.start}, which leaves no {noun}; set it below {stop}", f"{field}.start")
    return range(chosen.start, stop)


def place_grid(scanner: Geometry, provenance: Provenance) -> Geometry:
    """`scanner` with the grid that the spec asks for, or else one that covers the field of view."""
    voxel = provenance.from_spec("volume.voxel_mm") or provenance.record(
        "volume.voxel_mm", scanner.pixel_mm / scanner.magnification, "default", "the pixel at the axis"
    )
    center = _center(scanner, provenance)
    shape = provenance.from_spec("volume.shape") or provenance.record(
        "volume.shape", _covering_shape(scanner, voxel), "default", "the field of view"
    )
    geometry = replace(scanner, shape=tuple(shape), voxel_mm=voxel, center_mm=center)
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
        z = _height_mm(scanner, (scanner.rows - 1) / 2)
    if z:
        provenance.record("volume.center_mm", [z, 0.0, 0.0], "default", "level with the middle of the rows")
    return z, 0.0, 0.0


def _height_mm(scanner: Geometry, row: float) -> float:
    return (scanner.center_row_px - row) * scanner.pixel_height_mm / scanner.magnification


def _covering_shape(scanner: Geometry, voxel: float) -> list[int]:
    columns: float = scanner.columns
    offset = abs(scanner.center_px - (scanner.columns - 1) / 2)
    turn = np.sort(scanner.angles_deg % 360)
    # Over a full turn, a detector set well to one side sees a wider field than its own width.
    if offset > 0.1 * columns and np.diff(turn, append=turn[0] + 360).max() < 45:
        columns += 2 * offset
    sizes = [columns * scanner.pixel_mm] * 2
    if scanner.rows:
        sizes.insert(0, scanner.rows * scanner.pixel_height_mm)
    return [max(1, math.ceil(size / scanner.magnification / voxel - 1e-2)) for size in sizes]


def _check_overlap(geometry: Geometry, provenance: Provenance) -> None:
    reach = float(np.abs(geometry.axis_distances_mm(np.array([-0.5, geometry.columns - 0.5]))).max())
    z, y, x = geometry.center_mm
    half = np.array(geometry.shape) * geometry.voxel_mm / 2
    nearest = math.hypot(max(abs(y) - half[-2], 0), max(abs(x) - half[-1], 0))
    if nearest >= reach:
        raise InputError(
            f"puts the volume {nearest:g} mm from the axis, but the scan sees {reach:g} mm; move it closer",
            "volume.center_mm",
        )
    if geometry.rows:
        top, bottom = _height_mm(geometry, -0.5), _height_mm(geometry, geometry.rows - 0.5)
        spread = reach / geometry.source_origin_mm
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

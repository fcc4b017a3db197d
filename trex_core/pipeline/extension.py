"""Enlarges the grid to hold the whole object.

An iterative method must explain every ray with the voxels it has. What lies outside the grid would pile up
as a bright rim and bright end slices.
"""

import math
from collections.abc import Iterator

from trex_core.geometry import Geometry
from trex_core.geometry.coverage import detector_reach_px, is_offset_scan
from trex_core.geometry.grid import Margins
from trex_core.geometry.visibility import slices_crossed
from trex_core.scans.calibration.support import Support
from trex_core.scans.scan import Scan
from trex_core.spec.report import Finding


def side_margins(geometry: Geometry, support: Support) -> tuple[Margins, bool]:
    """The margins in y and x, and whether they hold the object."""
    if not (support.beside_grid or support.truncated) or geometry.views.path.kind == "free":
        return ((0, 0), (0, 0)), True
    # A fine grid on a small part of a large object cannot grow without bound, nor around the source.
    field_px = 2 * max(detector_reach_px(geometry)) if is_offset_scan(geometry) else geometry.columns
    affordable = max(0.8 * field_px, *geometry.shape[-2:]) * geometry.voxel_mm
    if geometry.has_point_source:
        affordable = min(affordable, 0.65 * geometry.nearest.source_origin_mm)
    radius = min(support.radius_mm + 2 * geometry.voxel_mm, 2 * affordable)
    for shrink in (1, 0.75, 0.5, 0.25):
        margins = _margins_to(geometry, radius * shrink)
        corner = math.hypot(*(_reach_mm(geometry, axis, margins[axis]) for axis in (0, 1)))
        sides = [size + sum(margin) for size, margin in zip(geometry.shape[-2:], margins, strict=True)]
        if (
            corner < 0.95 * geometry.nearest.source_origin_mm
            and max(sides) * geometry.voxel_mm <= 2.1 * affordable
        ):
            return margins, radius * shrink >= support.radius_mm
    return ((0, 0), (0, 0)), False


def _offset_mm(geometry: Geometry, axis: int) -> float:
    """Of the grid's centre from the rotation axis, in the direction in which the index grows."""
    return geometry.grid.center_mm[2] if axis else -geometry.grid.center_mm[1]


def _margins_to(geometry: Geometry, radius_mm: float) -> Margins:
    def margin(axis: int, sign: int) -> int:
        reach = (radius_mm - sign * _offset_mm(geometry, axis)) / geometry.voxel_mm
        return max(0, math.ceil(reach - geometry.shape[axis - 2] / 2))

    return tuple((margin(axis, -1), margin(axis, 1)) for axis in (0, 1))


def _reach_mm(geometry: Geometry, axis: int, margin: tuple[int, int]) -> float:
    half, offset = geometry.shape[axis - 2] / 2, _offset_mm(geometry, axis)
    return max(
        (half + margin[0]) * geometry.voxel_mm - offset, (half + margin[1]) * geometry.voxel_mm + offset
    )


def height_margins(geometry: Geometry, support: Support) -> tuple[int, int]:
    if support.rows.start == support.rows.stop:
        return 0, 0
    first, stop = slices_crossed(geometry, support.rows, min(support.radius_mm, geometry.grid.radius_mm))
    return max(0, -first), max(0, stop - geometry.shape[0])


def other_slices(scan: Scan) -> tuple[int, int]:
    """The slices of the spec's grid above and below those that are asked for."""
    assert scan.report.spec and scan.report.spec.volume.shape
    volume, grid = scan.report.spec.volume, scan.geometry.grid
    depth = scan.report.spec.volume.shape[0]
    top_mm = [0, 0, 0, *(volume.center_mm or ())][-3] + depth / 2 * grid.voxel_mm
    above = round((top_mm - grid.top_mm) / grid.voxel_mm)
    return above, depth - above - grid.shape[0]


def extended(geometry: Geometry, margins: Margins) -> Geometry:
    return geometry.with_grid(geometry.grid.extended(margins))


def extension_findings(
    geometry: Geometry, support: Support, needed: Margins, granted: Margins, complete: bool
) -> Iterator[Finding]:
    wider, taller = any(map(any, needed[-2:])), geometry.is_3d and any(needed[0])
    how = " and ".join(word for word, applies in [("taller", taller), ("wider", wider)] if applies)
    if needed != granted:
        harm = " and ".join(part for part, applies in [("end slices", taller), ("rim", wider)] if applies)
        message = f"The object is {how} than the volume, whose {harm} will be too bright."
        yield Finding(level="warning", code="object_outside", message=message, field="volume.extend")
        return
    if how:
        size = " × ".join(map(str, extended(geometry, granted).shape))
        message = (
            f"The object may be {how} than the volume, so it is solved on {size} voxels and then cropped."
        )
        yield Finding(level="info", code="extended", message=message, field="volume.extend")
    if not complete:
        message = (
            f"The object, about {2 * support.radius_mm:.3g} mm across, is much wider than the volume, "
            "whose rim will be too bright. Use larger voxels, a larger volume, or the method fbp."
        )
        yield Finding(level="warning", code="object_outside", message=message, field="volume.voxel_mm")

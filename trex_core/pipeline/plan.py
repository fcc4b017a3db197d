"""Cuts a reconstruction into slabs. The cuts depend on the scan alone, so every machine gives one volume."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from trex_core.geometry import Geometry
from trex_core.geometry.grid import Margins
from trex_core.geometry.visibility import rows_seeing, slices_crossed
from trex_core.pipeline.advice import check_clearance, coverage_findings, method_findings
from trex_core.pipeline.extension import extended, height_margins, side_margins
from trex_core.scans.calibration.support import WIDEST_GUESS, Support, find_support
from trex_core.scans.scan import ALL, Scan
from trex_core.spec import Spec
from trex_core.spec.report import Finding

FBP_SLAB_VOXELS = 2**27
STACK_SLAB_FLOATS = 2**30
"""For ten volumes and five sets of projections."""
_LEAST_SLAB = 16
_OVERLAP = 4  # slices that a slab shares with each neighbour, so that a prior leaves no seam
_WITHOUT_PRIOR = {"art", "sirt", "sart", "bssart", "bicav", "os-sqs", "cgls"}


@dataclass(frozen=True)
class Slab:
    geometry: Geometry
    """What is solved: a grid that may be larger than what is kept, and the detector rows that see it."""
    rows: slice
    kept: tuple[slice, ...]
    """The part of that grid that goes into the result."""
    slices: slice
    """Where it goes."""


@dataclass(frozen=True)
class Plan:
    spec: Spec
    slabs: list[Slab]
    """The one with the middle slice first: it gives the preview, and settles the method's parameters."""
    findings: list[Finding]


def make_plan(scan: Scan) -> Plan:
    geometry, spec = scan.geometry, scan.report.spec
    assert spec is not None
    findings = list(coverage_findings(geometry, spec.method))
    rows = rows_seeing(geometry) if geometry.is_3d else ALL
    support = find_support(scan, rows)
    check_clearance(geometry, support.radius_mm / (WIDEST_GUESS if support.truncated else 1))
    findings += method_findings(spec.method, support.peak, scan.weights(slice(0, 1)) is not None)
    if support.truncated:
        findings.append(_truncation_finding(spec))
    margins: Margins = ((0, 0),) * len(geometry.shape)
    if spec.method.name != "fbp":
        needed, complete = side_margins(geometry, support)
        if geometry.is_3d:
            needed = (height_margins(extended(geometry, ((0, 0), *needed)), support), *needed)
        if spec.volume.extend is not False:
            margins = needed
        findings += _extension_findings(geometry, support, needed, margins, complete)
        spec = spec.model_copy(
            update={"volume": spec.volume.model_copy(update={"extend": any(map(any, margins))})}
        )
    slabs = list(_slabs(geometry, spec.method.name, margins, rows))
    middle = geometry.shape[0] // 2
    slabs.sort(key=lambda slab: geometry.is_3d and not slab.slices.start <= middle < slab.slices.stop)
    return Plan(spec, slabs, findings)


def _slabs(geometry: Geometry, method: str, margins: Margins, rows: slice) -> Iterator[Slab]:
    grid = extended(geometry, margins)
    kept = tuple(
        slice(before, before + size) for size, (before, _) in zip(geometry.shape, margins, strict=True)
    )
    if not geometry.is_3d:
        yield Slab(grid, ALL, kept, ALL)
        return
    depth, area = geometry.shape[0], math.prod(grid.shape[1:])
    if method == "fbp":
        thickest = FBP_SLAB_VOXELS // area
    elif geometry.has_point_source:
        thickest = depth + _LEAST_SLAB
    else:
        thickest = STACK_SLAB_FLOATS // (
            10 * area + 5 * grid.view_count * grid.columns * (rows.stop - rows.start) // depth
        )
    count = math.ceil(depth / max(thickest, _LEAST_SLAB))
    if count == 1 and method != "fbp":
        yield Slab(grid.with_rows(rows.start, rows.stop), rows, kept, slice(0, depth))
        return
    overlap = 0 if method == "fbp" or method in _WITHOUT_PRIOR else _OVERLAP
    thickness = math.ceil(depth / count / 8) * 8
    wide = grid.changed(
        shape=(depth, *grid.shape[1:]), center_mm=(geometry.grid.center_mm[0], *grid.grid.center_mm[1:])
    )
    for start, stop in pairwise([*range(0, depth, thickness), depth]):
        first, last = max(start - overlap, 0), min(stop + overlap, depth)
        part = wide.with_slices(first, last)
        seen = rows_seeing(part)
        crossed = slices_crossed(part, seen, 0)
        if method != "fbp":
            first, last = first + min(crossed[0], 0), max(first + crossed[1], last)
            part = wide.with_slices(first, last)
        elif (
            geometry.has_point_source
            or seen.stop - seen.start != last - first
            or crossed != (0, last - first)
        ):
            # Interpolation reads one row more, unless slices and rows line up.
            seen = rows_seeing(part, margin=1)
        own = slice(start - first, stop - first)
        yield Slab(part.with_rows(seen.start, seen.stop), seen, (own, *kept[1:]), slice(start, stop))


def _truncation_finding(spec: Spec) -> Finding:
    message = (
        "The projections do not fall to air at the detector's sides: the object is wider than the detector, "
        "or the air level is off. Shapes will be right, but values may be shifted, most near the rim."
    )
    if getattr(spec.method, "padding", None) == "zero":
        message += " Zero padding makes that rim bright."
    return Finding(level="warning", code="truncated", message=message)


def _extension_findings(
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

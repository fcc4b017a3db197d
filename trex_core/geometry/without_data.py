"""The geometry of a spec alone, by the steps that opening a scan takes."""

import numbers
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trex_core.errors import InputError
from trex_core.geometry.angles import settle_angles
from trex_core.geometry.flips import Flips
from trex_core.geometry.geometry import Geometry
from trex_core.geometry.placement import place_grid
from trex_core.geometry.route import (
    HELIX,
    LAMINO,
    bent,
    read_out,
    settle_heights,
    settle_shifts,
    settle_vectors,
    shifted,
)
from trex_core.geometry.scanner import FrameSize, settle_scanner, stated_center
from trex_core.geometry.selection import choose_views
from trex_core.spec import Spec
from trex_core.spec.provenance import Provenance


def geometry_from_spec(spec: Spec, projections_shape: Sequence[int]) -> Geometry:
    provenance = Provenance(spec)
    views, frames = _sizes(spec, projections_shape)
    _, chosen = choose_views(views, provenance)
    if (stated := settle_vectors(frames, views, provenance)) is not None:
        geometry = read_out(stated, frames, provenance)[0].with_views(chosen)
    else:
        geometry = _on_an_orbit(frames, views, chosen, provenance)
    return replace(place_grid(geometry, provenance), findings=provenance.report().doubts())


def _on_an_orbit(frames: FrameSize, views: int, chosen: np.ndarray, provenance: Provenance) -> Geometry:
    angles, placed = settle_angles(None, views, None, provenance), settle_scanner(frames, None, provenance)
    if angles is None or placed is None:
        first, *others = (finding for finding in provenance.findings if finding.level == "error")
        more = f". Also missing: {', '.join(str(other.field) for other in others)}" if others else ""
        raise InputError(first.message.replace("in the files", "in the spec") + more, first.field)
    scanner, readout = placed
    center = stated_center(readout, provenance)
    center = (frames.columns - 1) / 2 if center is None else center
    if readout.tilt_deg or readout.slant_deg:
        message = "is undone as a scan is read, so this geometry is that of the untilted detector"
        provenance.warn(
            "untilted", message, "geometry.tilt_deg" if readout.tilt_deg else "geometry.slant_deg"
        )
    if (flips := Flips.settle(provenance)) != Flips():
        message = "is undone as a scan is read, so this geometry is that of the images once they are flipped"
        provenance.warn(
            "unflipped", message, "geometry.flip_columns" if flips.columns else "geometry.flip_rows"
        )
    scanner = scanner.changed(
        angles_deg=flips.angles(angles[chosen]), center_px=readout.binned_column(center)
    )
    rise_mm, climb_deg = (provenance.from_spec(field) for field in (HELIX, LAMINO))
    if climb_deg == "auto":
        raise InputError("can be found only from a scan's data; give the angle", LAMINO)
    geometry = bent(
        flips.turned(scanner), angles, chosen, rise_mm or 0, climb_deg or 0, settle_heights(views, provenance)
    )
    shifts = settle_shifts(views, provenance)
    geometry = shifted(geometry, None if shifts is None else shifts[chosen], readout, flips)
    return replace(geometry, detector=replace(geometry.detector, is_curved=readout.is_curved))


def _sizes(spec: Spec, shape: Sequence[int]) -> tuple[int, FrameSize]:
    axes = spec.input.axes or (["view", "row", "column"] if len(shape) == 3 else ["view", "column"])
    if len(shape) != len(axes) or not all(isinstance(n, numbers.Integral) and int(n) > 0 for n in shape):
        raise InputError(f"the projections' shape is {tuple(shape)!r:.60}, but must count the {axes}")
    lengths = dict(zip(axes, map(int, shape), strict=True))
    return lengths["view"], FrameSize(lengths.get("row", 1), lengths["column"], "row" in lengths)

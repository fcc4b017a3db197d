"""Opens a scan: reads what the files say, settles what they leave open, and checks it all."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from trex_core.errors import InputError
from trex_core.geometry.angles import settle_angles
from trex_core.geometry.placement import place_grid
from trex_core.geometry.scanner import FrameSize, settle_scanner
from trex_core.geometry.selection import choose_views
from trex_core.io.angles import Angles
from trex_core.io.discovery import as_array, discover
from trex_core.io.files import Limits
from trex_core.io.frames import Frames
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import RawScan
from trex_core.preprocess.air_offset import AirOffset
from trex_core.preprocess.chain import Chain
from trex_core.preprocess.flat_field import FlatField
from trex_core.preprocess.rings import RingRemoval
from trex_core.preprocess.step import Step
from trex_core.scans import views as view_checks
from trex_core.scans.axes import settle_axes
from trex_core.scans.calibration.alignment import align
from trex_core.scans.intensity import calibrate
from trex_core.scans.prepared import PreparedScan
from trex_core.scans.scan import Scan
from trex_core.spec import Spec
from trex_core.spec.provenance import Provenance
from trex_core.spec.report import Report


def open_scan(
    source: Any, spec: Spec, *, weights: Any = None, root: Path | None = None, limits: Limits | None = None
) -> Scan:
    """Open an array, a path or a list of paths. Nothing outside `root` is read, if it is given."""
    report, scan = examine(source, spec, weights=weights, root=root, limits=limits)
    if scan is not None:
        return scan
    first = min(report.errors, key=lambda error: error.code == "missing")
    more = [str(error.field) for error in report.errors if error.code == "missing" and error is not first]
    raise InputError(first.message + (f". Also missing: {', '.join(more)}" if more else ""), first.field)


def examine(
    source: Any, spec: Spec, *, weights: Any = None, root: Path | None = None, limits: Limits | None = None
) -> tuple[Report, Scan | None]:
    """As `open_scan`, but faults of the scan are findings of the report, and then there is no scan."""
    provenance, raw, scan = Provenance(spec), RawScan(), None
    with provenance.catching("unreadable"):
        try:
            discover(raw, source, spec.input, root, limits or Limits())
        finally:
            provenance.facts = raw.facts
        _refuse_vectors(raw)
        if weights is not None:
            raw.weights = LazyArray.of(as_array(weights, "the weights"))
        with provenance.catching("invalid"):
            scan = _prepare(raw, provenance)
    if provenance.shape is None:
        _note_what_is_known(raw, provenance)
    elif scan is not None:
        provenance.mention_unused_facts()
    names = [file.name for file in raw.files]
    used, ignored = ([name for name in names if (name in raw.used) == is_used] for is_used in (True, False))
    report = provenance.report(used, ignored, raw.findings)
    if scan is None or report.errors:
        return report, None
    scan.report, scan.source, scan.given_weights = report, source, weights
    return report, scan


def raw_image(
    source: Any,
    spec: Spec,
    *,
    view: int | None = None,
    row: int | None = None,
    root: Path | None = None,
    limits: Limits | None = None,
) -> np.ndarray:
    """One projection [row, column], or else one sinogram [view, column], as stored and with NaN as 0.

    It needs no geometry. With neither `view` nor `row`, it is the sinogram of the middle row.
    """
    raw = RawScan()
    discover(raw, source, spec.input, root, limits or Limits())
    provenance = Provenance(spec)
    provenance.facts = raw.facts
    frames = _lay_out(raw, provenance).views
    row = frames.rows // 2 if row is None else row
    noun, index, count = ("row", row, frames.rows) if view is None else ("view", view, len(frames))
    if not 0 <= index < count:
        raise InputError(f"there is no {noun} {index}; the last is {count - 1}", noun)
    one = slice(index, index + 1)
    image = frames.read(one)[:, 0] if view is None else frames.take(one).read()[0]
    return np.nan_to_num(image, posinf=0, neginf=0)


@dataclass(frozen=True)
class _Layout:
    stored: Frames
    views: Frames
    """`stored` without the flats and darks that lie among them."""
    axes: list[str]
    angles: Angles | None


def _lay_out(raw: RawScan, provenance: Provenance) -> _Layout:
    assert raw.data is not None
    stated, found = provenance.spec.geometry.angles_deg, None
    if stated is None:
        with provenance.catching("angles"):
            found = raw.angles(raw.data.shape[0] if raw.data.shape else None)
    listed = len(stated) if isinstance(stated, list) else len(found.values) if found else None
    stored, axes = settle_axes(raw, listed, provenance)
    views = stored if raw.image_keys is None else stored.take(np.flatnonzero(raw.image_keys == 0))
    if not len(views):
        raise InputError(f"{raw.data.label} holds only flats and darks, by its image_key")
    if raw.data.files and provenance.from_spec("input.data") is None:
        provenance.show("input.data", raw.data.key, "file", f"{raw.data.dtype.name} {list(raw.data.shape)}")
    provenance.shape = (
        [len(views), views.rows, views.columns] if views.has_rows else [len(views), views.columns]
    )
    return _Layout(stored, views, axes, found)


def _prepare(raw: RawScan, provenance: Provenance) -> PreparedScan | None:
    layout = _lay_out(raw, provenance)
    frames, angles, placed, values = layout.views, None, None, None
    usable, chosen = choose_views(len(frames), provenance)
    angles_unreadable = provenance.failed
    with provenance.catching("bad_data"):
        means = view_checks.view_means(frames.take(chosen))
        view_checks.check_finite(means, chosen)
        values = calibrate(raw, layout.stored, frames.take(chosen), layout.axes, provenance)
        view_checks.check_exposed(
            means, chosen, values is not None and values[0].gain is not None, provenance
        )
    with provenance.catching("angles"):
        if not angles_unreadable:
            marks = None if raw.image_keys is None else raw.image_keys == 0
            angles = settle_angles(layout.angles, len(frames), marks, provenance)
            if angles is not None:
                view_checks.check_ends(angles[chosen], provenance)
    with provenance.catching("geometry"):
        placed = settle_scanner(
            FrameSize(frames.rows, frames.columns, frames.has_rows), raw.detector_shape, provenance
        )
    weights = _weights(raw, layout, chosen)
    if provenance.failed or values is None or angles is None or placed is None:
        return None
    (flat_field, offset), (scanner, readout) = values, placed
    # Views that `views` leaves out still tell where the axis is.
    evidence = (
        chosen if provenance.spec.geometry.center_px != "auto" else _sound(frames, usable, chosen, flat_field)
    )
    steps: list[Step] = [AirOffset(offset)] if offset else []
    whole = Chain(frames.take(evidence), flat_field, readout, after_binning=steps)
    center, angles = align(whole, angles, evidence, scanner, provenance)
    readout = replace(readout, pivot=(readout.pivot[0], center))
    scanner = scanner.changed(angles_deg=angles[chosen], center_px=readout.binned_column(center))
    if provenance.spec.preprocess.remove_rings and len(chosen) < 60:
        provenance.warn(
            "rings", "with so few views, this also removes parts of the object", "preprocess.remove_rings"
        )
    projections = Chain(frames.take(chosen), flat_field, readout, after_binning=steps)
    if provenance.spec.preprocess.remove_rings:
        rings = RingRemoval(projections.line_integrals, scanner.angles_deg, readout.binned_shape)
        projections = replace(projections, after_binning=[*steps, rings])
    given = None if weights is None else Chain(weights, FlatField(), readout)
    return PreparedScan(place_grid(scanner, provenance), projections, given)


def _sound(frames: Frames, usable: np.ndarray, chosen: np.ndarray, flat_field: FlatField) -> np.ndarray:
    """Those of the `usable` views that hold an image."""
    if len(usable) == len(chosen):
        return chosen
    try:
        means = view_checks.view_means(frames.take(usable))
    except InputError:
        return chosen
    return usable[~np.isnan(means) & ~view_checks.blank_views(means, flat_field.gain is not None)]


def _weights(raw: RawScan, layout: _Layout, chosen: np.ndarray) -> Frames | None:
    given, data = raw.weights, layout.stored.variable
    if given is None:
        return None
    if given.problem:
        raise InputError(given.problem)
    if given.shape != data.shape or given.dtype.kind not in "iufb":
        raise InputError(
            f"the weights are {given.dtype} {list(given.shape)}, but must be numbers in the shape of the "
            f"projections, {list(data.shape)}"
        )
    frames = layout.views.take(chosen).of(given)
    extremes = np.array([(values.min(), values.max()) for values in (b.read() for _, b in frames.blocks())])
    if not np.isfinite(extremes).all() or extremes.min() < 0 or extremes.max() == 0:
        raise InputError("the weights must be finite, not negative, and not all zero")
    return frames


def _refuse_vectors(raw: RawScan) -> None:
    """Taken for a circle, another path would give a wrong image that looks plausible."""
    if fact := raw.facts.pop("geometry.vectors_mm", None):
        raise InputError(f"{fact.origin} gives vectors for each view; only circular orbits are supported")


def _note_what_is_known(raw: RawScan, provenance: Provenance) -> None:
    """Even without projections, a settings file has something to say."""
    for field in provenance.facts:
        provenance.from_spec_or_file(field)
    if raw.detector_shape and provenance.spec.geometry.angles_deg is None:
        with provenance.catching("angles"):
            if found := raw.angles(None):
                settle_angles(found, len(found.values), None, provenance)

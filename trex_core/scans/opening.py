"""Opens a scan: reads what the files say, settles what they leave open, and checks it all."""

import copy
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from trex_core.errors import InputError
from trex_core.geometry.angles import FIELD, settle_angles
from trex_core.geometry.flips import Flips
from trex_core.geometry.outline import outline
from trex_core.geometry.placement import place_grid
from trex_core.geometry.route import (
    HELIX,
    LAMINO,
    nearest_circle,
    read_out,
    settle_vectors,
    upright,
)
from trex_core.geometry.scanner import FrameSize, settle_scanner
from trex_core.geometry.selection import choose_views
from trex_core.geometry.vectors import MATRICES, VECTORS
from trex_core.geometry.views import Views
from trex_core.io.angles import Angles
from trex_core.io.discovery import as_array, discover
from trex_core.io.files import Limits
from trex_core.io.frames import Frames
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import RawScan
from trex_core.io.readers import IMAGE_SUFFIXES
from trex_core.io.series import group_series
from trex_core.io.tables import read_table
from trex_core.preprocess.air_offset import AirOffset
from trex_core.preprocess.chain import Chain
from trex_core.preprocess.flat_field import FlatField
from trex_core.preprocess.step import Step
from trex_core.scans import views as view_checks
from trex_core.scans.axes import settle_axes
from trex_core.scans.course import Course
from trex_core.scans.intensity import calibrate, has_flat
from trex_core.scans.prepared import PreparedScan
from trex_core.scans.repairs.beam import find_air_level
from trex_core.scans.repairs.storage import reinterpret
from trex_core.scans.repairs.zingers import find_zingers
from trex_core.scans.scan import Scan
from trex_core.spec import Spec
from trex_core.spec.provenance import Provenance
from trex_core.spec.report import Finding, Report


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
            provenance.facts = dict(raw.facts)
        if weights is not None:
            raw.weights = LazyArray.of(as_array(weights, "the weights"))
        with provenance.catching("invalid"):
            scan = _prepare(raw, provenance)
    if provenance.shape is None:
        _note_what_is_known(raw, provenance)
    elif scan is not None:
        provenance.mention_unused_facts()
    provenance.findings = [_with_a_way_out(finding, raw, spec) for finding in provenance.findings]
    names = [file.name for file in raw.files]
    used, ignored = ([name for name in names if (name in raw.used) == is_used] for is_used in (True, False))
    report = provenance.report(used, ignored, raw.findings)
    if scan is None or report.errors:
        return report, None
    if not scan.geometry.is_round or provenance.source(VECTORS) or provenance.source(MATRICES):
        report = report.model_copy(update={"path": outline(scan.geometry)})
    scan.report, scan.source, scan.given_weights = report, source, weights
    return report, scan


def _with_a_way_out(finding: Finding, raw: RawScan, spec: Spec) -> Finding:
    """One bad image of a series can be left out."""
    if finding.level != "error" or finding.field:
        return finding
    for series in group_series([file for file in raw.files if file.suffix in IMAGE_SUFFIXES]):
        for file in series.files if len(series.files) > 3 else ():
            if finding.message.startswith(f"{file.name} "):
                fix = [*(spec.input.skip_files or ()), file.name]
                more = {"code": "bad_file", "field": "input.skip_files", "fix": fix}
                return finding.model_copy(update=more | {"message": f"{finding.message}, or skip it"})
    return finding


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


def _file_angles(raw: RawScan, provenance: Provenance) -> Angles | None:
    """Where a numbered series lacks files, each of the others keeps the angle of its own number."""
    assert raw.data is not None
    places = raw.data.places
    if places is not None and (found := raw.angles(raw.data.whole)) and len(found.values) == raw.data.whole:
        return replace(found, values=found.values[places], origin=f"{found.origin}, by the files' numbers")
    return raw.angles(raw.data.shape[0] if raw.data.shape else None)


def _has_vectors(provenance: Provenance) -> bool:
    return VECTORS in provenance.facts or bool(provenance.spec.geometry.stated(("vectors_mm", "matrices")))


def _lay_out(raw: RawScan, provenance: Provenance) -> _Layout:
    assert raw.data is not None
    stated, found = provenance.spec.geometry.angles_deg, None
    if stated is None and not _has_vectors(provenance):
        with provenance.catching("angles"):
            found = _file_angles(raw, provenance)
    if isinstance(stated, list) and raw.data.places is not None and len(stated) == raw.data.whole:
        stated = stated[: len(raw.data.places)]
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


def _prepare(stored: RawScan, provenance: Provenance) -> PreparedScan | None:
    layout = _lay_out(stored, provenance)
    # Reading the angles may have told more.
    raw, provenance.facts = copy.copy(stored), dict(stored.facts)
    _check_against_spec(stored, provenance)
    with provenance.catching("bad_data"):
        meant = reinterpret(raw, layout.views, provenance)
        layout = replace(layout, stored=layout.stored.of(meant), views=layout.views.of(meant))
    frames, angles, placed, values = layout.views, None, None, None
    usable, chosen = choose_views(len(frames), provenance)
    angles_unreadable = provenance.failed
    with provenance.catching("bad_data"):
        means = view_checks.view_means(frames.take(chosen))
        view_checks.check_finite(means, chosen)
        values = calibrate(raw, layout.stored, frames.take(chosen), layout.axes, provenance)
        are_counts = values is not None and values[0].gain is not None
        if (faulty := view_checks.settle_skipped(means, chosen, are_counts, provenance)).any():
            # As the resolved spec will have it.
            return _prepare_without(stored, chosen[faulty].tolist(), provenance)
        # Off a circle, the object may well be out of sight.
        if are_counts or not (_has_vectors(provenance) or provenance.from_spec_or_file(HELIX)):
            view_checks.check_exposed(means, chosen, are_counts, provenance)
    size, path, flips = FrameSize(frames.rows, frames.columns, frames.has_rows), None, None
    makers_center = provenance.facts.get("geometry.center_px")
    if _has_vectors(provenance):
        with provenance.catching("geometry"):
            path, readout = read_out(_vectors(stored, size, len(frames), provenance), size, provenance)
            path, flips = upright(path)
            # The repairs take a circle, on the images as stored.
            scanner = flips.turned(nearest_circle(path))
            angles, placed = path.angles_deg, (scanner, readout)
    else:
        with provenance.catching("angles"):
            if not angles_unreadable:
                marks = None if raw.image_keys is None else raw.image_keys == 0
                places = frames.variable.places if layout.axes[0] == "view" else None
                angles = settle_angles(
                    layout.angles, len(frames), marks, provenance, places, frames.variable.whole
                )
                if angles is not None:
                    view_checks.check_ends(angles[chosen], provenance)
        with provenance.catching("geometry"):
            placed = settle_scanner(size, raw.detector_shape, provenance)
    weights = _weights(raw, layout, chosen)
    if provenance.failed or values is None or angles is None or placed is None:
        return None
    (flat_field, offset), (scanner, readout) = values, placed
    steps: list[Step] = [AirOffset(offset)] if offset else []
    zingers = find_zingers(frames.take(chosen), flat_field, provenance)
    projections = Chain(frames.take(chosen), flat_field, readout, [zingers] if zingers else [], steps)
    projections = projections.then(find_air_level(projections, has_flat(raw), provenance))
    # Views that `views` leaves out still tell where the axis is, and what the object is like.
    sound = cache(lambda: _sound(frames, usable, chosen, flat_field))
    course = Course(raw, frames, chosen, sound, angles, flips or Flips.settle(provenance), path, provenance)
    geometry, projections, metal = course.settle(projections, scanner, makers_center)
    given = None if weights is None else Chain(weights, FlatField(), projections.readout)
    return PreparedScan(place_grid(geometry, provenance), projections, given, metal, course.flips)


def _check_against_spec(raw: RawScan, provenance: Provenance) -> None:
    if provenance.predates("0.3.0"):
        for field in (HELIX, LAMINO, "geometry.center_row_px"):
            if (fact := provenance.facts.get(field)) and fact.assumed:
                del provenance.facts[field]
    for field, why in raw.needs.items():
        if provenance.from_spec(field) is None and not _has_vectors(provenance):
            provenance.refuse("missing", f"is needed, as {why} but TRex cannot read its path; set it", field)


def _vectors(raw: RawScan, size: FrameSize, count: int, provenance: Provenance) -> Views:
    spec = provenance.spec.geometry
    field, stated = (VECTORS, spec.vectors_mm) if spec.matrices is None else (MATRICES, spec.matrices)
    views = settle_vectors(
        size, count, provenance, read_table(raw, stated, field) if isinstance(stated, str) else None
    )
    assert views is not None
    return views


def _prepare_without(raw: RawScan, skipped: list[int], provenance: Provenance) -> PreparedScan | None:
    """Starts again, since the faulty views have had a say in every level so far."""
    said = next(finding for finding in provenance.findings if finding.code == "skipped_views")
    spec = provenance.spec
    provenance.restart(
        spec.model_copy(update={"preprocess": spec.preprocess.model_copy(update={"skip_views": skipped})})
    )
    scan = _prepare(raw, provenance)
    provenance.record("preprocess.skip_views", skipped, "guess", said.message)
    provenance.findings.append(said)
    return scan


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


def _note_what_is_known(raw: RawScan, provenance: Provenance) -> None:
    """Even without projections, a settings file has something to say."""
    for field, fact in provenance.facts.items():
        if isinstance(fact.value, np.ndarray):
            provenance.show(
                field, f"{len(fact.value)} views", "guess" if fact.assumed else "file", fact.origin
            )
        else:
            provenance.from_spec_or_file(field)
    if raw.used and VECTORS not in provenance.facts and provenance.spec.geometry.angles_deg is None:
        with provenance.catching("angles"):
            if found := raw.angles(None):
                settle_angles(found, len(found.values), None, provenance)
                origin = f"{provenance.detail(FIELD)}, for {len(found.values)} views"
                provenance.record(FIELD, provenance.value(FIELD), provenance.source(FIELD) or "file", origin)

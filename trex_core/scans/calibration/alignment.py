"""Settles the rotation axis, the detector's roll and slant, and the direction of rotation."""

import math
from dataclasses import replace

import numpy as np

from trex_core.geometry import Geometry
from trex_core.geometry import angles as angle_settings
from trex_core.geometry.coverage import find_coverage
from trex_core.geometry.flips import Flips
from trex_core.geometry.readout import Readout
from trex_core.geometry.scanner import stated_center
from trex_core.preprocess.chain import Chain
from trex_core.scans.calibration.center import FEWEST_VIEWS, Center, find_center, reversed_fits_better
from trex_core.scans.calibration.consistency import center_by_consistency
from trex_core.scans.calibration.helix import helix_center
from trex_core.scans.calibration.slant import find_slant
from trex_core.scans.calibration.symmetry import CENTER, ROLL, SLANT, MeanView
from trex_core.spec.provenance import Fact, Provenance

_CENTER, _ROW = "geometry.center_px", "geometry.center_row_px"
_LEAST_OFFSET = 0.35  # columns: half of one already blurs, and a quarter does not
_MOST_VALUES = 1 << 24
_TURNS = {ROLL: "geometry.tilt_deg", SLANT: "geometry.slant_deg"}
_FEWEST_ROWS = 16
_GOOD_PX = 0.1  # a centre as sure as this needs no second opinion
_DOUBTFUL_PX, _SPARSE_VIEWS = 0.25, 24  # with fewer views, opposite rays can match surely and wrongly
_CLEAR, _VISIBLE_PX = 2, 0.2  # a turn must be this many times its error, and move a pixel this far
_WORST_MIRROR, _MUCH_BETTER = 0.35, 0.7


def align(
    projections: Chain,
    angles: np.ndarray,
    views: np.ndarray,
    scanner: Geometry,
    flips: Flips,
    rise_mm: float,
    is_lamino: bool,
    provenance: Provenance,
) -> tuple[Readout, np.ndarray]:
    """The readout about the axis, and the angles. `projections` has the `views` of the scan."""
    readout, likely = projections.readout, flips.angles(angles[views])
    stated = stated_center(readout, provenance)
    is_full_turn = (
        len(views) >= FEWEST_VIEWS and not find_coverage(likely, 360).arcs_deg and len(readout.columns) >= 16
    )
    # A spec that an earlier release resolved keeps its detector.
    unknown = [
        k for k, field in _TURNS.items() if not provenance.source(field) and not provenance.predates("0.3.0")
    ]
    unknown = [
        k
        for k in unknown
        if (
            readout.shape[0] >= _FEWEST_ROWS
            if k == ROLL
            else scanner.has_point_source and not readout.is_curved
        )
    ]
    found = None
    if rise_mm:
        rise_mm *= (-1) ** (flips.rows + flips.columns)
        unwarped = replace(projections, readout=replace(readout, is_curved=False))
        found = helix_center(unwarped, scanner.changed(angles_deg=likely), rise_mm) if scanner.is_3d else None
        found = found and replace(
            found,
            column=readout.columns.start + (found.column + 0.5) * readout.column_bin - 0.5,
            error=found.error * readout.column_bin,
        )
    elif not is_lamino:
        found, angles, readout = _by_opposite_rays(
            projections, angles, views, scanner, flips, ROLL in unknown and not is_full_turn, provenance
        )
    if (
        is_full_turn
        and not rise_mm
        and (unknown or (stated is None and (found is None or found.error > _GOOD_PX)))
    ):
        # Opposite rays tell the slant better, where there are any.
        mean = MeanView.of(projections, likely)
        found, readout = _by_symmetry(mean, found, unknown, provenance, keeps_slant=is_lamino)
    is_doubtful = found is None or found.error > _DOUBTFUL_PX or len(views) < _SPARSE_VIEWS
    if stated is None and is_doubtful and not (rise_mm or is_lamino):
        found = _second_opinion(
            replace(projections, readout=readout), scanner, flips.angles(angles[views]), found
        )
    if SLANT in unknown and found and found.error < 1 and not (rise_mm or is_lamino):
        upright = replace(projections, readout=readout.about(found.column))
        found, readout = _with_slant(upright, scanner, flips.angles(angles[views]), found, provenance)
    for k in unknown:
        if not provenance.source(_TURNS[k]):
            provenance.record(_TURNS[k], 0.0, "default", "the data shows none")
    if (
        found
        and stated is None
        and provenance.source(_TURNS[ROLL]) == "guess"
        and not provenance.source(_ROW)
    ):
        found, readout = _rolled_about_the_middle(found, readout, provenance)
    found = found and replace(found, column=round(found.column, 2))
    if stated is None and (makers := provenance.facts.get(_CENTER)):
        if found is None or found.error > 1:
            message = f"cannot be found from the data, so it is taken from {makers.origin}; see trex centers"
            provenance.warn("center_unsure", message, _CENTER)
            return readout.about(provenance.record(_CENTER, makers.value, "guess", makers.origin)), angles
        compare_with_maker(found, makers, readout.shape[1], provenance)
    if stated is None:
        return readout.about(_settle(found, (readout.shape[1] - 1) / 2, len(views), provenance)), angles
    if found and abs(found.column - stated) > max(_LEAST_OFFSET, 3 * found.error):
        message = f"is {stated:g}, but the data suggests {found.column:g} ± {found.error:.2g}; try auto"
        provenance.warn("center", message, _CENTER, "auto")
    return readout.about(stated), angles


def compare_with_maker(found: Center, makers: Fact, columns: int, provenance: Provenance) -> None:
    """No maker publishes the sign of its offset, so either may agree."""
    theirs = min(makers.value, columns - 1 - makers.value, key=lambda column: abs(column - found.column))
    agrees = abs(theirs - found.column) < max(1, 3 * found.error)
    message = (
        f"is {found.column:.2f} by the data, {'and' if agrees else 'but'} {theirs:.2f} by {makers.origin}"
    )
    if agrees:
        provenance.info("makers_center", message, _CENTER)
    else:
        provenance.warn("makers_center", f"{message}; the data's is used; compare with trex centers", _CENTER)


def recentred(steady: Chain, scanner: Geometry, provenance: Provenance) -> Readout:
    """Once the views' shifts are undone, a centre that was guessed can be found more exactly."""
    readout = steady.readout
    if provenance.source(_CENTER) != "guess" or provenance.predates("0.3.0") or readout.is_curved:
        return readout
    fan = scanner.circle.pixel_mm / readout.column_bin / scanner.circle.source_detector_mm
    found = find_center(central_bands(steady, scanner)[1], scanner.angles_deg, fan)
    if found is None or found.error > 0.5:
        return readout
    provenance.withdraw("center_unsure")
    column, evidence = (
        round(readout.columns.start + found.column, 2),
        f"± {found.error:.2g} px; {found.evidence}",
    )
    return readout.about(provenance.record(_CENTER, column, "guess", evidence))


def _by_opposite_rays(
    projections: Chain,
    angles: np.ndarray,
    views: np.ndarray,
    scanner: Geometry,
    flips: Flips,
    finds_roll: bool,
    provenance: Provenance,
) -> tuple[Center | None, np.ndarray, Readout]:
    readout = projections.readout
    rows, sinograms = central_bands(replace(projections, readout=replace(readout, is_curved=False)), scanner)
    fan = scanner.circle.pixel_mm / readout.column_bin / scanner.circle.source_detector_mm
    likely = flips.angles(angles[views])
    found = find_center(sinograms, likely, fan)
    if fan and reversed_fits_better(found, backward := find_center(sinograms, -likely, fan)):
        found, likely, angles = backward, -likely, _reverse(angles, provenance)
    is_open = finds_roll or provenance.predates("0.3.0") or provenance.source(_TURNS[ROLL])
    if (
        found
        and len(rows) > 2
        and is_open
        and (lean := _lean(rows, [find_center(band[None], likely, fan) for band in sinograms], readout))
    ):
        degrees, error, column = lean
        if finds_roll:
            readout = replace(readout, tilt_deg=_record_turn(ROLL, degrees, error, provenance))
            return (
                replace(found, column=readout.columns.start + column, error=min(found.error, 0.5)),
                angles,
                readout,
            )
        better = round(readout.tilt_deg + degrees, 2)
        message = f"the axis leans by {degrees:.2f}°, so the detector seems tilted; try {better:.2f}"
        provenance.warn("tilt", message, _TURNS[ROLL], better)
    if found:
        pivot = readout.pivot[1]
        column = pivot + (readout.columns.start + found.column - pivot) / math.cos(
            math.radians(readout.tilt_deg)
        )
        found = replace(found, column=column)
    return found, angles, readout


def _by_symmetry(
    mean: MeanView, found: Center | None, unknown: list[int], provenance: Provenance, keeps_slant: bool
) -> tuple[Center | None, Readout]:
    readout = mean.readout
    start = np.array(
        [
            found.column if found and found.error < 2 else mean.rough_center(),
            readout.tilt_deg,
            readout.slant_deg,
        ]
    )
    # How far a degree of each moves the farthest pixel.
    half_height, half_width = np.array(readout.shape) / 2
    reach_px = np.radians([0, max(half_height, half_width), half_width**2 / readout.distance_px])
    free, fit = list(unknown), mean.fit(start, [CENTER, *unknown])
    while fit and (
        doubtful := [
            k for k in free if abs(fit.values[k]) < max(_CLEAR * fit.errors[k], _VISIBLE_PX / reach_px[k])
        ]
    ):
        free = [k for k in free if k != doubtful[-1]]
        if not free and found and found.error <= _GOOD_PX:
            return found, readout
        fit = mean.fit(
            np.where(np.isin(range(3), [CENTER, *free]), fit.values, start), [CENTER, *free], (1.2,)
        )
    fit = fit or mean.fit(start, [CENTER, *(free := [])])
    if fit is None or fit.mismatch > _WORST_MIRROR:
        return found, readout
    if free:
        plain = mean.fit(np.array([fit.values[CENTER], *start[1:]]), [CENTER], (1.2,))
        if plain and fit.mismatch > _MUCH_BETTER * plain.mismatch:
            fit, free = plain, []
    turns = {
        k: _record_turn(k, fit.values[k], fit.errors[k], provenance) for k in free if k == ROLL or keeps_slant
    }
    readout = replace(
        readout, tilt_deg=turns.get(ROLL, readout.tilt_deg), slant_deg=turns.get(SLANT, readout.slant_deg)
    )
    error = math.hypot(fit.errors[CENTER], 0.05 * mean.bins[1])
    if free or found is None or error < found.error:
        found = Center(
            float(fit.values[CENTER]), error, "the mean of all views is its own mirror image there"
        )
    return found, readout


def _second_opinion(
    projections: Chain, scanner: Geometry, angles: np.ndarray, found: Center | None
) -> Center | None:
    readout = projections.readout
    if len(angles) < FEWEST_VIEWS or len(readout.columns) < 32 or find_coverage(angles, 180).span_deg < 170:
        return found
    bands = central_bands(projections, scanner)[1]
    band = bands[len(bands) // 2 if scanner.has_point_source else bands.std(axis=2).mean(axis=1).argmax()]
    other = center_by_consistency(band, angles, readout.distance_px)
    if other is None or (found and found.error < other.error and len(angles) >= _SPARSE_VIEWS):
        return found
    return replace(other, column=readout.columns.start + other.column)


def _with_slant(
    projections: Chain, scanner: Geometry, angles: np.ndarray, found: Center, provenance: Provenance
) -> tuple[Center, Readout]:
    readout, first = projections.readout, projections.readout.columns.start
    slant = find_slant(
        central_bands(projections, scanner)[1], angles, found.column - first, readout.distance_px
    )
    reach_px = math.radians((readout.shape[1] / 2) ** 2 / readout.distance_px)
    if slant is None or abs(slant.degrees) < max(_CLEAR * slant.error, _VISIBLE_PX / reach_px):
        return found, readout
    found = Center(
        first + slant.column, math.hypot(slant.column_error, 0.04), "opposite rays agree best there"
    )
    return found, replace(readout, slant_deg=_record_turn(SLANT, slant.degrees, slant.error, provenance))


def _rolled_about_the_middle(
    found: Center, readout: Readout, provenance: Provenance
) -> tuple[Center, Readout]:
    """No data tells which row is level with the source. The detector's middle is, with or without a roll."""
    lean = math.tan(math.radians(readout.tilt_deg))
    down = (found.column - (readout.shape[1] - 1) / 2) * lean
    row = round(readout.pivot[0] + down / readout.aspect, 2)
    provenance.record(_ROW, row, "default", "level with the middle of the rolled detector")
    return replace(found, column=found.column - down * lean), replace(readout, pivot=(row, readout.pivot[1]))


def _record_turn(which: int, degrees: float, error: float, provenance: Provenance) -> float:
    how = "rolled" if which == ROLL else "slanted"
    evidence = f"the detector is {how} by {degrees:.3f}° ± {max(error, 0.002):.2g}°, which is undone"
    provenance.repaired(_TURNS[which], how, evidence, round(float(degrees), 3))
    return round(float(degrees), 3)


def _reverse(angles: np.ndarray, provenance: Provenance) -> np.ndarray:
    field, reason = angle_settings.FIELD, "opposite rays agree only if the scan turns the other way"
    if provenance.source(field) != "spec":
        return angle_settings.record(
            -angles, "guess", f"{provenance.detail(field)}, negated, since {reason}", provenance
        )
    provenance.warn(
        "direction", f"{reason}, so edges will be doubled; negate the angles, or flip the columns", field
    )
    return angles


def central_bands(projections: Chain, scanner: Geometry) -> tuple[np.ndarray, np.ndarray]:
    """A few rows, and their sinograms at full resolution, each the mean of some neighbouring rows."""
    readout = projections.readout
    if scanner.circle.beam == "cone":
        # Only near the central row do opposite rays take the same path.
        kept = range(readout.shape[0])
        reach = min(
            len(kept) / 4,
            0.02 * scanner.circle.source_detector_mm / scanner.circle.pixel_height_mm * readout.row_bin,
        )
        middles = readout.pivot[0] + reach * np.linspace(-1, 1, 3)
    else:
        kept = readout.rows
        middles = kept.start - 0.5 + len(kept) * np.linspace(0.1, 0.9, 5)
    thickness = int(np.clip(len(kept) // 32, 1, 8))
    starts = np.unique(
        np.rint(middles - (thickness - 1) / 2).clip(kept.start, kept.stop - thickness).astype(int)
    )
    if len(starts) * len(projections.frames) * len(readout.columns) > _MOST_VALUES:
        starts = starts[::2]
    sinograms = []
    for start in starts:
        band = replace(readout, rows=range(start, start + thickness), row_bin=thickness, column_bin=1)
        sinograms.append(replace(projections, readout=band).line_integrals(slice(None), 0, 1)[:, 0])
    stacked = np.stack(sinograms)
    return starts + (thickness - 1) / 2, stacked / (np.abs(stacked).max() or 1)


def _settle(found: Center | None, middle: float, views: int, provenance: Provenance) -> float:
    if found is None or (found.error > 1.5 and views < 4 * FEWEST_VIEWS):
        why = "there are too few views" if views < 4 * FEWEST_VIEWS else "no opposite rays agree"
        provenance.warn(
            "center_unsure", f"cannot be found, as {why}; the middle is kept; see trex centers", _CENTER
        )
        return provenance.record(_CENTER, middle, "guess", "the middle of the detector")
    measured = f"{found.column:g} ± {found.error:.2g} px"
    if found.error > 1:
        provenance.warn(
            "center_unsure", f"the data gives only {measured}; compare with trex centers", _CENTER
        )
    if found.error > 0.25 and abs(found.column - middle) < found.error:
        return provenance.record(
            _CENTER, middle, "guess", f"the middle is kept, as the data gives only {measured}"
        )
    return provenance.record(_CENTER, found.column, "guess", f"± {found.error:.2g} px; {found.evidence}")


def _lean(
    rows: np.ndarray, centers: list[Center | None], readout: Readout
) -> tuple[float, float, float] | None:
    """Of the axis, in degrees with its error, and its column on the central row; None unless it is clear."""
    # Rows of mere air give chance matches, so it takes three good ones in a line.
    good = [
        (row, center.column, center.error)
        for row, center in zip(rows, centers, strict=True)
        if center and center.error < 1 and min(center.mismatches.values(), default=0) < 0.1
    ]
    if len(good) < 3:
        return None
    rows, columns, errors = np.transpose(good)
    fit = np.polyfit(rows, columns, 1)
    scatter, height = np.abs(np.polyval(fit, rows) - columns).max(), (rows[-1] - rows[0]) * readout.aspect
    lean = fit[0] * (rows[0] - rows[-1])
    if abs(lean) < max(0.4, 2 * errors.max(), 8 * scatter):
        return None
    error = math.degrees(max(errors.mean(), 2 * scatter) / height)
    return math.degrees(math.atan2(lean, height)), error, float(np.polyval(fit, readout.pivot[0]))

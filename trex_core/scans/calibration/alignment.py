"""Settles the rotation axis, and checks the direction of rotation and the tilt against the data."""

import math
from dataclasses import replace

import numpy as np

from trex_core.geometry import Geometry
from trex_core.geometry import angles as angle_settings
from trex_core.geometry.flips import Flips
from trex_core.geometry.readout import Readout
from trex_core.geometry.scanner import stated_center
from trex_core.preprocess.chain import Chain
from trex_core.scans.calibration.center import FEWEST_VIEWS, Center, find_center, reversed_fits_better
from trex_core.spec.provenance import Provenance

_CENTER = "geometry.center_px"
_LEAST_OFFSET = 0.35  # columns: half of one already blurs, and a quarter does not
_MOST_VALUES = 1 << 24


def align(
    projections: Chain,
    angles: np.ndarray,
    views: np.ndarray,
    scanner: Geometry,
    flips: Flips,
    provenance: Provenance,
) -> tuple[float, np.ndarray]:
    """The axis's column on the real detector, and the angles. `projections` has the `views` of the scan."""
    readout = projections.readout
    stated = stated_center(readout, provenance)
    rows, sinograms = _bands(projections, scanner)
    fan = scanner.circle.pixel_mm / readout.column_bin / scanner.circle.source_detector_mm
    likely = flips.angles(angles[views])
    found = find_center(sinograms, likely, fan)
    if fan and reversed_fits_better(found, backward := find_center(sinograms, -likely, fan)):
        found, likely, angles = backward, -likely, _reverse(angles, provenance)
    if found and len(rows) > 2:
        _check_tilt(rows, [find_center(band[None], likely, fan) for band in sinograms], readout, provenance)
    if found:
        pivot = readout.pivot[1]
        column = pivot + (readout.columns.start + found.column - pivot) / math.cos(
            math.radians(readout.tilt_deg)
        )
        found = replace(found, column=round(column, 2))
    if stated is None:
        return _settle(found, (readout.shape[1] - 1) / 2, len(views), provenance), angles
    if found and abs(found.column - stated) > max(_LEAST_OFFSET, min(3 * found.error, 1), 2 * found.error):
        message = f"is {stated:g}, but the data suggests {found.column:g} ± {found.error:.2g}; try auto"
        provenance.warn("center", message, _CENTER, "auto")
    return stated, angles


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


def _bands(projections: Chain, scanner: Geometry) -> tuple[np.ndarray, np.ndarray]:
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


def _check_tilt(
    rows: np.ndarray, centers: list[Center | None], readout: Readout, provenance: Provenance
) -> None:
    # Rows of mere air give chance matches, so it takes three good ones in a line.
    good = [
        (row, center.column, center.error)
        for row, center in zip(rows, centers, strict=True)
        if center and center.error < 1 and min(center.mismatches.values(), default=0) < 0.1
    ]
    if len(good) < 3:
        return
    rows, columns, errors = np.transpose(good)
    line = np.polyval(np.polyfit(rows, columns, 1), rows)
    lean = line[0] - line[-1]
    degrees = math.degrees(math.atan2(lean, (rows[-1] - rows[0]) * readout.aspect))
    if abs(lean) > max(0.7, 3 * errors.max(), 8 * np.abs(line - columns).max()):
        provenance.warn(
            "tilt",
            f"the axis moves by {abs(lean):.1f} columns from row {rows[0]:.0f} to row {rows[-1]:.0f}, so the "
            f"detector seems tilted; try {readout.tilt_deg + degrees:.2f}",
            "geometry.tilt_deg",
        )

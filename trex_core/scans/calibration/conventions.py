"""Tests what a scanner's files only suggest against its images: the sign of shifts and of a helix, and moves
that they mention but do not list.
"""

from dataclasses import replace

import numpy as np

from trex_core.geometry import Geometry
from trex_core.geometry.flips import Flips
from trex_core.geometry.readout import Readout
from trex_core.geometry.route import HELIX, SHIFTS
from trex_core.preprocess.chain import Chain
from trex_core.scans.calibration.alignment import central_bands, compare_with_maker
from trex_core.scans.calibration.center import Center, find_center
from trex_core.scans.calibration.helix import find_rise
from trex_core.scans.repairs.jitter import undo_shifts
from trex_core.spec.provenance import Fact, Provenance

_PAIRS, _JUMP_PX = 16, 0.3
_BETTER = 0.7  # of the misfit, that another reading of the list must bring it under
_SURE_PX = 0.2
_READINGS = {1: "", -1: ", negated as the images show", 0: ", which the images show to be undone already"}


def check_shifts(chain: Chain, scanner: Geometry, views: np.ndarray, provenance: Provenance) -> None:
    """`chain` and `scanner` have these `views`."""
    fact = provenance.facts.get(SHIFTS)
    if fact is None or not fact.assumed or provenance.spec.geometry.shifts_px is not None:
        return
    shifts, origin = np.array(fact.value, float), fact.origin
    for axis, way in enumerate(("up and down", "sideways")):
        own = shifts[views] * (np.arange(2) == axis)
        misfits = _between_neighbours(chain, own[:, axis], axis)
        if misfits is None and axis == 1 and np.ptp(own) > _JUMP_PX:
            misfits = {sign: _mismatch(undo_shifts(chain, sign * own), scanner) for sign in _READINGS}
        if misfits and min(misfits.values()) < _BETTER * misfits[1]:
            sign = min(misfits, key=misfits.__getitem__)
            shifts[:, axis] *= sign
            origin += f"; {way}{_READINGS[sign]}"
    provenance.facts[SHIFTS] = Fact(shifts + 0.0, origin, assumed=True)


def find_jumps(chain: Chain, views: np.ndarray, count: int, jumps: Fact, provenance: Provenance) -> None:
    """A row's sum hardly changes from view to view, so the sums show by how many rows each view is off."""
    if provenance.spec.geometry.shifts_px is not None or provenance.predates("0.3.0"):
        return
    reach = min(2 * jumps.value + 1, chain.frames.rows // 4)
    if reach < 1 or np.mean(_row_offsets(chain, min(_PAIRS, len(views)), reach) != 0) < 0.25:
        provenance.info(
            "jumps", f"the images show no trace of {jumps.origin}, so it is undone already", SHIFTS
        )
        return
    known = provenance.facts.get(SHIFTS)
    shifts = np.array(known.value, float) if known else np.zeros((count, 2))
    offsets = _row_offsets(chain, len(views), reach)
    shifts[views, 0] += offsets - np.round(offsets.mean())
    origin = f"{known.origin}, and " if known else ""
    provenance.facts[SHIFTS] = Fact(shifts, f"{origin}{jumps.origin}, measured from the images", assumed=True)


def check_rise(chain: Chain, scanner: Geometry, flips: Flips, provenance: Provenance) -> None:
    fact = provenance.facts.get(HELIX)
    seen = find_rise(chain, scanner) if fact and fact.assumed else None
    if fact and seen and seen * fact.value * (-1) ** (flips.rows + flips.columns) < 0:
        provenance.facts[HELIX] = Fact(-fact.value, fact.origin + _READINGS[-1], assumed=True)


def center_offset(chain: Chain, scanner: Geometry, makers: Fact | None, provenance: Provenance) -> float:
    """Columns by which the axis lies past the `scanner`'s, if that is clear."""
    readout = chain.readout
    found = _center(chain, scanner)
    if found is None or found.error > _SURE_PX or min(found.mismatches.values(), default=0) > 0.1:
        return 0
    found = replace(found, column=readout.columns.start + found.column)
    offset = found.column - (
        readout.columns.start + (scanner.circle.center_px + 0.5) * readout.column_bin - 0.5
    )
    if makers:
        middle = (readout.shape[1] - 1) / 2
        compare_with_maker(replace(found, column=middle + offset), makers, readout.shape[1], provenance)
    return offset if abs(offset) > max(3 * found.error, _SURE_PX) else 0


def _center(chain: Chain, scanner: Geometry) -> Center | None:
    readout, orbit = chain.readout, scanner.circle
    if scanner.is_3d:
        row = readout.rows.start + (orbit.center_row_px + 0.5) * readout.row_bin - 0.5
        chain = replace(chain, readout=replace(readout, pivot=(row, readout.pivot[1])))
    fan = orbit.pixel_mm / readout.column_bin / orbit.source_detector_mm
    return find_center(central_bands(chain, scanner)[1], scanner.angles_deg, fan)


def _mismatch(chain: Chain, scanner: Geometry) -> float:
    found = _center(chain, scanner)
    return min(found.mismatches.values(), default=found.error**2) if found else 1


def _profile(chain: Chain, view: int, axis: int) -> np.ndarray:
    """The slope of a view's sums, along its rows or its columns."""
    from scipy import ndimage

    rows, columns = chain.readout.shape
    plain = replace(chain, readout=Readout(shape=(rows, columns), rows=range(rows), columns=range(columns)))
    sums = plain.line_integrals(np.array([view]), 0, rows)[0].mean(axis=1 - axis, dtype=float)
    return ndimage.gaussian_filter1d(sums, 1, order=1, mode="nearest")


def _between_neighbours(chain: Chain, shifts: np.ndarray, axis: int) -> dict[int, float] | None:
    steps = np.diff(shifts)
    jumps = np.flatnonzero(np.abs(steps) > _JUMP_PX)
    if len(jumps) < _PAIRS // 2:
        return None
    misfits = dict.fromkeys(_READINGS, 0.0)
    for view in jumps[:: len(jumps) // _PAIRS or 1]:
        before, after = (_profile(chain, int(view + n), axis) for n in (0, 1))
        places = np.arange(len(before))
        for sign in misfits:
            # Both move, so that both are blurred alike.
            half = sign * steps[view] / 2
            moved = np.interp(places + half, places, after) - np.interp(places - half, places, before)
            misfits[sign] += float(moved @ moved)
    return misfits


def _row_offsets(chain: Chain, count: int, reach: int) -> np.ndarray:
    """Of the first `count` views, from the first."""
    usual, offsets = _profile(chain, 0, 0), [0]
    lags, inner = np.arange(-reach, reach + 1), slice(reach, -reach)
    for view in range(1, count):
        profile = _profile(chain, view, 0)
        misfits = np.array([np.square(np.roll(profile, -lag) - usual)[inner].sum() for lag in lags])
        offsets.append(int(lags[misfits.argmin()]) if misfits.min() < _BETTER * misfits[reach] else 0)
        usual = (3 * usual + np.roll(profile, -offsets[-1])) / 4
    return np.array(offsets)

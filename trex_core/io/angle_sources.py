"""Finds the list of angles among the arrays and text files of a scan."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trex_core.errors import InputError
from trex_core.io import roles
from trex_core.io.angles import Angles, parse_angles, unit_in
from trex_core.io.files import File, is_litter
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import RawScan
from trex_core.io.text import read_text

# In order of preference: IMOD's .tlt holds the refined angles of .rawtlt. All are in degrees.
_ANGLE_SUFFIXES = (".tlt", ".rawtlt", ".ang", "_ctdata.txt")
_TEXT_SUFFIXES = (".txt", ".csv", ".tsv", ".dat")
_USUAL_NAMES = ("rotation_angle", "theta", "angles_deg", "angles")


def find_angles(
    raw: RawScan, variables: Sequence[LazyArray], name: str | None, views: int | None
) -> Angles | None:
    """`variables` come nearest to the projections first. `name` is `input.angles`."""
    files = [file for file in raw.files if not is_litter(file.name)]
    texts = [file for file in files if file.name.lower().endswith(_ANGLE_SUFFIXES + _TEXT_SUFFIXES)]
    if name:
        if chosen := [file for file in texts if roles.matches(name, file.name)]:
            return _from_files(raw, chosen)
        return _from_variable(raw, roles.named(variables, name, "input.angles")[0])
    listed = [f for f in texts if f.name.lower().endswith(_ANGLE_SUFFIXES) or roles.names_angles(f.path.stem)]
    if listed:
        return _from_files(raw, listed)
    if variable := _angle_variable(raw, variables):
        return _from_variable(raw, variable)
    for file in texts[:20]:
        try:
            angles = parse_angles(read_text(file.path), file.name)
        except InputError:
            continue
        if len(angles.values) == views or (len(texts) == 1 and len(angles.values) > 8):
            raw.use_files(file)
            raw.warn("angles_assumed", f"{file.name} is taken to be the list of angles", "input.angles")
            return angles
    return None


def _from_files(raw: RawScan, files: list[File]) -> Angles:
    stem = raw.data.files[0].path.stem if raw.data else ""
    files = [file for file in files if file.path.stem == stem] or files
    for suffix in _ANGLE_SUFFIXES:
        if preferred := [file for file in files if file.name.lower().endswith(suffix)]:
            files = preferred
            break
    lists = [parse_angles(read_text(file.path), file.name) for file in files]
    if any(not np.array_equal(other.values, lists[0].values) for other in lists):
        names = ", ".join(file.name for file in files[:6])
        raise InputError(f"there are several lists of angles: {names}; name one", "input.angles")
    raw.use_files(files[0])
    in_degrees = files[0].name.lower().endswith(_ANGLE_SUFFIXES)
    return replace(lists[0], unit=lists[0].unit or "deg") if in_degrees else lists[0]


def _angle_variable(raw: RawScan, variables: Sequence[LazyArray]) -> LazyArray | None:
    shape = raw.data.shape if raw.data else ()
    called = [v for v in variables if roles.names_angles(v.leaf)]
    lists = [v for v in called if v.is_numeric and (v.long_axes == 1 or (not v.long_axes and 1 in shape))]
    usual = [v for v in lists if v.leaf.lower() in _USUAL_NAMES]
    # A beamline logs every motor; the rotation stage is the one that moved most.
    fitting = [v for v in lists if max(v.shape, default=1) in shape]
    moving = sorted(fitting, key=lambda v: -np.ptp(v.values()))
    broken = [v for v in called if v.problem]
    return next(iter([v for v in usual if v in fitting] + usual + moving + broken + lists), None)


def _from_variable(raw: RawScan, variable: LazyArray) -> Angles:
    try:
        values = variable.values()
    except InputError as error:
        raise InputError(f"the angles cannot be read: {error.message}", "geometry.angles_deg") from None
    if not variable.is_numeric or variable.long_axes > 1:
        raise InputError(f"{variable.label} is not a list of numbers", "input.angles")
    raw.use(variable)
    stated = variable.attributes.get("units") or variable.attributes.get("unit") or ""
    return Angles(
        values.astype(np.float64).ravel(), unit_in(stated) or unit_in(variable.leaf), variable.label
    )

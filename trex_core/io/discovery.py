"""Goes through what the user gave, and sorts it into the `Contents` of one scan."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from trex_core.errors import InputError, NoProjectionsError
from trex_core.io import layouts, roles
from trex_core.io.angle_sources import find_angles
from trex_core.io.files import File, Limits, gather, is_litter
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import RawScan
from trex_core.io.readers import IMAGE_SUFFIXES, read_variables, reader_of
from trex_core.io.series import Series, group_series, in_order
from trex_core.io.sidecars import Sidecar, read_sidecar
from trex_core.io.writers import SPEC_SUFFIX
from trex_core.spec.reading import InputSpec

_FORMATS = "TIFF, PNG, HDF5, NeXus, MATLAB, MRC or NumPy files, or a zip of them"


def discover(raw: RawScan, source: Any, wanted: InputSpec, root: Path | None, limits: Limits) -> None:
    """Fill in `contents`, which keeps what was learnt even if this raises."""
    paths = _paths(source)
    if paths is None:
        for name in ("data", "flat", "dark", "angles"):
            if getattr(wanted, name):
                raise InputError(
                    "names something in a file, but the scan is an array; remove it", f"input.{name}"
                )
        raw.data = LazyArray.of(as_array(source, "the projections"))
        return
    raw.files = gather(paths, root, limits)
    sidecars = [sidecar for file in _wanted(raw) if (sidecar := read_sidecar(file))]
    _add_companions(raw, sidecars)
    variables = _variables(raw, wanted, sidecars)
    data = _data(variables, wanted, sidecars)
    if sidecar := _sidecar_of(data, sidecars):
        raw.use_files(sidecar.file)
        sidecar.describe(raw)
    if data is None:
        raise _no_projections(raw, variables, sidecars)
    raw.data = data
    raw.use(data)
    _ = data.array
    limits.check(int(np.prod(data.shape, dtype=float)) * data.dtype.itemsize, data.label)
    others = layouts.nearest_first(variables, data)
    if not wanted.data and data not in layouts.standard_data(variables):
        _mention_rivals(raw, data, others)
    layouts.describe(raw, data, others)
    # A file that holds only the one array, such as flat.npy, can belong to any scan beside it.
    counts = {file.path: 0 for file in raw.files}
    for variable in variables:
        counts[variable.files[0].path] += bool(variable.long_axes)
    others += [v for v in variables if v is not data and v not in others and counts[v.files[0].path] == 1]
    _calibration(raw, variables, others, wanted, sidecar is not None and sidecar.is_flat_corrected)
    for broken in variables:
        if broken.problem and not broken.name and broken not in (*raw.flats, *raw.darks):
            raw.warn("left_out", f"a file is left out: {broken.problem}")
    if sidecar is None or wanted.angles:
        raw.angles = partial(find_angles, raw, variables if wanted.angles else others, wanted.angles)


def as_array(value: Any, noun: str) -> Any:
    """An array, or anything that slices like one, such as an HDF5 dataset."""
    if isinstance(getattr(value, "dtype", None), np.dtype) and hasattr(value, "shape"):
        return (
            np.ma.filled(value.astype(np.float32), np.nan) if isinstance(value, np.ma.MaskedArray) else value
        )
    try:
        return np.asarray(value)
    except (ValueError, TypeError, RuntimeError):
        raise InputError(f"{noun} are not an array of numbers with rows of equal length") from None


def _paths(source: Any) -> list[Path] | None:
    if isinstance(source, str | os.PathLike):
        return [Path(source)]
    if isinstance(source, list | tuple) and all(isinstance(item, str | os.PathLike) for item in source):
        return [Path(item) for item in source]
    return None


def _wanted(raw: RawScan) -> list[File]:
    if len(raw.files) == 1:
        return raw.files
    # An earlier result is known by the record of its settings.
    results = {file.name.removesuffix(SPEC_SUFFIX) for file in raw.files if file.name.endswith(SPEC_SUFFIX)}
    return [file for file in raw.files if not is_litter(file.name) and file.name not in results]


def _add_companions(raw: RawScan, sidecars: list[Sidecar]) -> None:
    """A settings file stands for the images beside it, and a tilt series brings its angles."""
    readable = [file for file in raw.files if reader_of(file)]
    more = [] if readable else [file for sidecar in sidecars for file in sidecar.companions()]
    for file in readable:
        if reader_of(file) == "mrc":
            tilts = [other for other in file.neighbours() if other.suffix in (".tlt", ".rawtlt")]
            more += [other for other in tilts if other.path.stem in (file.path.stem, file.path.name)]
    known = {file.path for file in raw.files}
    raw.files += {file.path: file for file in more if file.path not in known}.values()


def _variables(raw: RawScan, wanted: InputSpec, sidecars: list[Sidecar]) -> list[LazyArray]:
    files = _wanted(raw)
    images = [file for file in files if file.suffix in IMAGE_SUFFIXES]
    sniff = not any(reader_of(file) for file in files)
    variables = []
    for file in files:
        if file.suffix not in IMAGE_SUFFIXES and (reader := reader_of(file, sniff=sniff)):
            try:
                variables += read_variables(file, reader)
            except InputError as error:
                variables.append(LazyArray.unreadable(error.message, "", file))
    for series in _image_series(images, wanted, sidecars):
        variables.append(_read_images(series))
    return variables


def _image_series(images: list[File], wanted: InputSpec, sidecars: list[Sidecar]) -> list[Series]:
    """A pattern in the spec makes a series of its own, whatever the names."""
    found = []
    for pattern in filter(None, (wanted.flat, wanted.dark, wanted.data)):
        chosen = [
            f for f in images if roles.matches(pattern, f.name) or roles.matches(f"{pattern}/*", f.name)
        ]
        if chosen:
            found.append(Series(pattern.strip("/"), in_order(chosen), []))
            taken = {file.path for file in chosen}
            images = [file for file in images if file.path not in taken]
    # The parts of a SkyScan batch differ only in digits that run straight into the image's number.
    for sidecar in sorted(sidecars, key=lambda sidecar: -len(sidecar.prefix)) if len(sidecars) > 1 else ():
        found += group_series([file for file in images if file.path.name.startswith(sidecar.prefix)])
        images = [file for file in images if not file.path.name.startswith(sidecar.prefix)]
    return found + group_series(images)


def _read_images(series: Series) -> LazyArray:
    from trex_core.io.readers.images import read_series

    try:
        if len(series.files) == 1:
            variable = read_variables(series.files[0], "images")[0]
        else:
            variable = read_series(series.files, series.pattern)
    except InputError as error:
        variable = LazyArray.unreadable(error.message, "", series.files[0])
        variable.files = series.files
    variable.attributes.update(asked=series.pattern, gaps=", ".join(map(str, series.gaps[:8])))
    return variable


def _named(variables: Sequence[LazyArray], name: str, field: str) -> list[LazyArray]:
    asked = [variable for variable in variables if variable.attributes.get("asked") == name.strip("/")]
    return asked or roles.named(variables, name, field)


def _data(variables: list[LazyArray], wanted: InputSpec, sidecars: list[Sidecar]) -> LazyArray | None:
    if wanted.data:
        found = _named(variables, wanted.data, "input.data")
    elif not (found := roles.distinct(layouts.standard_data(variables))):
        taken = [
            v
            for name in ("flat", "dark")
            if (asked := getattr(wanted, name))
            for v in _named(variables, asked, f"input.{name}")
        ]
        free = [variable for variable in variables if variable not in taken]
        # A scanner's own reconstruction has the same prefix, but lies in another folder.
        described = [
            v for v in free if v.pattern and any(sidecar.lies_beside(v.files[0]) for sidecar in sidecars)
        ]
        return roles.choose_data(described or free)
    if len(found) > 1:
        raise InputError(f"there are several scans: {roles.listing(found)}; name one in full", "input.data")
    return found[0]


def _mention_rivals(raw: RawScan, data: LazyArray, others: list[LazyArray]) -> None:
    arrays = roles.distinct([data, *others])[1:]
    if rivals := [v for v in arrays if v.is_numeric and v.long_axes > 1 and roles.role_of(v) is None]:
        message = f"{data.key} is taken to be the projections, and not {roles.listing(rivals)}"
        raw.warn("data_assumed", message, "input.data")


def _sidecar_of(data: LazyArray | None, sidecars: list[Sidecar]) -> Sidecar | None:
    if data is not None and len(sidecars) > 1:
        first = data.files[0].path
        own = [sidecar for sidecar in sidecars if first.name.casefold().startswith(sidecar.prefix.casefold())]
        if not own:
            names = ", ".join(sidecar.file.name for sidecar in sidecars[:6])
            raise InputError(f"none of {names} names {data.label} as its images; give only the right one")
        # Copies of a scan's settings, made for each reconstruction, have longer names.
        return min(own, key=lambda s: (-len(s.prefix), s.file.path.parent != first.parent, len(s.file.name)))
    return sidecars[0] if len(sidecars) == 1 else None


def _no_projections(raw: RawScan, variables: list[LazyArray], sidecars: list[Sidecar]) -> InputError:
    files = raw.files
    if problems := [variable.problem for variable in variables if variable.problem]:
        return InputError(problems[0])
    if sidecars:
        name, prefix = sidecars[0].file.name, sidecars[0].prefix
        return NoProjectionsError(f"{name} has only settings; add its projections, {prefix}*.tif")
    if variables:
        kinds = sorted({str(variable.dtype) for variable in variables if variable.long_axes > 1})
        found = f"{', '.join(kinds)} values" if kinds else roles.listing(variables)
        return InputError(f"projections need two or three axes of real numbers, but there is only {found}")
    if files and all(file.suffix in (".tlt", ".rawtlt", ".ang") for file in files):
        return NoProjectionsError(f"{files[0].name} has only angles; add the projections that they belong to")
    names = ", ".join(file.name for file in files[:4]) + (", ..." if len(files) > 4 else "")
    return InputError(f"there are no projections in {names or 'the input, which is empty'}; give {_FORMATS}")


def _calibration(
    raw: RawScan, variables: list[LazyArray], others: list[LazyArray], wanted: InputSpec, corrected: bool
) -> None:
    data = raw.data
    assert data is not None
    found: dict[str | None, list[LazyArray]] = {"flat": [], "dark": [], "weights": []}
    # Beamline files log hundreds of motors with names such as x_offset, so look only beside the data.
    for variable in roles.distinct(others):
        beside = not variable.name or variable.name.count("/") <= 1 or _group(variable) == _group(data)
        role = roles.role_of(variable, data)
        if (
            role in found
            and beside
            and not roles.names_angles(variable.leaf)
            and _could_calibrate(variable, data)
        ):
            found[role].append(variable)
    strays = [v for v in variables if v.problem and not v.name and roles.role_of(v, data) in ("flat", "dark")]
    for name in ("flat", "dark"):
        if asked := getattr(wanted, name):
            found[name] = _named(variables, asked, f"input.{name}")
        elif corrected or len(raw.keyed(name)):
            found[name] = []
        else:
            found[name] += [v for v in strays if roles.role_of(v, data) == name]
    raw.flats, raw.darks = found["flat"], found["dark"]
    raw.weights = next(iter(found["weights"]), None)
    raw.use(raw.weights)
    if gaps := data.attributes.get("gaps"):
        raw.warn("missing_files", f"the numbers of {data.label} skip {gaps}; are files missing?")


def _group(variable: LazyArray) -> str:
    return variable.name.rpartition("/")[0]


def _could_calibrate(variable: LazyArray, data: LazyArray) -> bool:
    """An image is taken at its word, and must then fit. Inside a file, the shape must suggest it too."""
    if variable.files[0].suffix == ".png" and data.files[0].suffix != ".png":
        return False
    if variable.problem or (not variable.name and variable.long_axes):
        return True
    if not variable.is_numeric or "unwritten" in variable.attributes:
        return False
    if not variable.long_axes:
        return variable.leaf.lower() in ("i0", "air", "flat", "dark")
    return variable.leaf.lower() in ("weights", "flat", "dark") or any(
        n > 1 and n in data.shape for n in variable.shape
    )

"""Sorts arrays and images into projections, flats, darks, weights and angles, for most formats."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from trex_core.errors import InputError, NoProjectionsError
from trex_core.io import layouts, roles
from trex_core.io.angle_sources import find_angles
from trex_core.io.lazy_array import LazyArray, words
from trex_core.io.raw_scan import RawScan
from trex_core.io.readers import RAW_SUFFIXES, reader_of
from trex_core.io.scan_files import ScanFiles, named, relevant
from trex_core.io.sidecars import Sidecar
from trex_core.spec.reading import InputSpec

_FORMATS = "a scanner's folder; TIFF, PNG, HDF5, MATLAB, MRC, NumPy, DICOM, EDF or FITS files; or a zip"
_NOT_READ = {
    **dict.fromkeys([".vol", ".vgl", ".vgi", ".pcr", ".rek", ".aim", ".isq", ".nrrd", ".nii"], "a volume"),
    ".rsq": "a Scanco scan",
    ".xim": "a Varian image",
    ".his": "an Elekta or Hamamatsu image",
    ".nsipro": "a North Star project",
    **dict.fromkeys([".dm3", ".dm4"], "a Gatan file"),
    **dict.fromkeys([".ser", ".emi", ".emd"], "an electron microscope's own file"),
    **dict.fromkeys([".jpg", ".jpeg", ".bmp"], "a picture"),
    **dict.fromkeys([".7z", ".rar", ".tar", ".gz", ".tgz"], "an archive other than a zip"),
}


def assemble(
    files: ScanFiles,
    *,
    sidecars: Sequence[Sidecar] = (),
    describe: Callable[[RawScan, LazyArray, list[LazyArray]], None] = layouts.learn_plain_names,
) -> RawScan:
    """`describe` learns what the other arrays in the projections' file, nearest first, say of the scan."""
    raw, wanted = RawScan(files=list(files.given)), files.wanted
    files.draft = raw
    _add_companions(raw, sidecars)
    variables = files.arrays(relevant(raw.files), sidecars)
    data = files.choose_data(variables, sidecars)
    if sidecar := _sidecar_of(data, sidecars, files.is_contested):
        raw.use_files(sidecar.file)
        raw.data = data
        sidecar.describe(raw)
    if data is None:
        raise _no_projections(raw, variables, sidecars)
    raw.data = data
    raw.use(data)
    _ = data.array
    files.limits.check(int(np.prod(data.shape, dtype=float)) * data.dtype.itemsize, data.label)
    others = layouts.nearest_first(variables, data)
    if not wanted.data and data not in layouts.standard_data(variables):
        _mention_rivals(raw, data, others)
    layouts.learn_image_keys(raw, data, others)
    describe(raw, data, others)
    if data.pattern and words(data.leaf) & {"sino", "sinogram"}:
        raw.learn("the files are named as sinograms", axes=["row", "view", "column"], assumed=True)
    # A file that holds only the one array, such as flat.npy, can belong to any scan beside it.
    counts = {file.path: 0 for file in raw.files}
    for variable in variables:
        counts[variable.files[0].path] += bool(variable.long_axes)
    others += [v for v in variables if v is not data and v not in others and counts[v.files[0].path] == 1]
    _calibration(raw, variables, others, wanted, sidecar is not None and sidecar.is_flat_corrected)
    for broken in variables:
        if broken.problem and not broken.name and broken not in (*raw.flats, *raw.darks):
            raw.warn("left_out", f"a file is left out: {broken.problem}")
    if raw.detector_shape and raw.detector_shape.value == list(data.shape[1:]):
        raw.learn(raw.detector_shape.origin, axes=["view", "row", "column"])
    if sidecar:
        sidecar.amend(raw)
    if sidecar is None or wanted.angles:
        raw.angles = partial(find_angles, raw, variables if wanted.angles else others, wanted.angles)
    return raw


def _add_companions(raw: RawScan, sidecars: Sequence[Sidecar]) -> None:
    """A settings file stands for the images beside it, and a tilt series brings its angles."""
    readable = [file for file in raw.files if reader_of(file)]
    has_images = readable or any(file.suffix in RAW_SUFFIXES for file in raw.files)
    more = [] if has_images else [file for sidecar in sidecars for file in sidecar.companions()]
    for file in readable:
        if reader_of(file) == "mrc":
            tilts = [other for other in file.neighbours() if other.suffix in (".tlt", ".rawtlt")]
            more += [other for other in tilts if other.path.stem in (file.path.stem, file.path.name)]
    known = {file.path for file in raw.files}
    raw.files += {file.path: file for file in more if file.path not in known}.values()


def _mention_rivals(raw: RawScan, data: LazyArray, others: list[LazyArray]) -> None:
    arrays = roles.distinct([data, *others])[1:]
    if rivals := [v for v in arrays if v.is_numeric and v.long_axes > 1 and roles.role_of(v) is None]:
        message = f"{data.key} is taken to be the projections, and not {roles.listing(rivals)}"
        raw.warn("data_assumed", message, "input.data")


def _sidecar_of(data: LazyArray | None, sidecars: Sequence[Sidecar], contested: bool) -> Sidecar | None:
    if data is not None and sidecars and (len(sidecars) > 1 or contested):
        first = data.files[0].path
        own = [sidecar for sidecar in sidecars if first.name.casefold().startswith(sidecar.prefix.casefold())]
        if not own:
            names = ", ".join(sidecar.file.name for sidecar in sidecars[:6])
            raise InputError(f"none of {names} names {data.label} as its images; give only the right one")
        # Copies of a scan's settings, made for each reconstruction, have longer names.
        return min(own, key=lambda s: (-len(s.prefix), s.file.path.parent != first.parent, len(s.file.name)))
    return sidecars[0] if len(sidecars) == 1 else None


def _no_projections(raw: RawScan, variables: list[LazyArray], sidecars: Sequence[Sidecar]) -> InputError:
    files = raw.files
    for file in files if not sidecars else ():
        if file.suffix in RAW_SUFFIXES and not variables:
            message = f"{file.name} has no header; give the rows, columns and type of its images"
            return NoProjectionsError(message, "input.raw")
    for file in files if not sidecars else ():
        if known := _NOT_READ.get(file.suffix):
            fix = "unpack it" if "archive" in known else "give the projections, as TIFF if need be"
            return InputError(f"{file.name} is {known}, which TRex does not read; {fix}")
    if problems := [variable.problem for variable in variables if variable.problem]:
        return InputError(problems[0])
    if sidecars:
        name, pattern = sidecars[0].file.name, sidecars[0].pattern
        return NoProjectionsError(f"{name} has only settings; add its projections, {pattern}")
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
            found[name] = named(variables, asked, f"input.{name}")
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

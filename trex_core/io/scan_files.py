"""The files of one scan, as each format is shown them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np

from trex_core.errors import InputError
from trex_core.io import layouts, roles
from trex_core.io.files import File, Limits, is_litter
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import RawScan
from trex_core.io.readers import IMAGE_SUFFIXES, RAW_SUFFIXES, read_variables, reader_of
from trex_core.io.series import Series, group_series, in_order
from trex_core.io.sidecars import Sidecar
from trex_core.io.writers import SPEC_SUFFIX
from trex_core.spec.reading import InputSpec


@dataclass
class ScanFiles:
    """Iterates over the files that the user gave, without litter and earlier results."""

    given: list[File]
    wanted: InputSpec
    limits: Limits
    draft: RawScan = field(default_factory=RawScan)
    """What has been learnt so far, which is reported even if reading fails."""
    is_contested: bool = False
    """Whether several formats claim the files."""
    ready: list[LazyArray] = field(default_factory=list)
    """Arrays that a format has read by itself."""
    _read: dict[tuple[object, ...], list[LazyArray]] = field(default_factory=dict)

    def __iter__(self) -> Iterator[File]:
        return iter(relevant(self.given))

    def ending(self, *suffixes: str) -> list[File]:
        """Those whose names end so, in any letter case."""
        return [file for file in self if file.name.lower().endswith(suffixes)]

    def only(self, *files: File) -> "ScanFiles":
        """As if the user had given just these."""
        return ScanFiles(list(files), self.wanted, self.limits, self.draft)

    def projections(self) -> LazyArray | None:
        """The array that names and sizes point to, if there is one."""
        return self._usual[0]

    def beside_projections(self) -> list[LazyArray]:
        """The other arrays in its file, nearest first."""
        return self._usual[1]

    @cached_property
    def _usual(self) -> tuple[LazyArray | None, list[LazyArray]]:
        try:
            arrays = self.arrays(list(self))
            data = self.choose_data(arrays)
        except InputError:  # Whichever format reads the files will say why.
            return None, []
        return data, layouts.nearest_first(arrays, data) if data else []

    def arrays(self, files: list[File], sidecars: Sequence[Sidecar] = ()) -> list[LazyArray]:
        layout = self.wanted.raw or next((sidecar.layout for sidecar in sidecars), None)
        files = [replace(f, layout=layout) if layout and f.suffix in RAW_SUFFIXES else f for f in files]
        images = [file for file in files if file.suffix in IMAGE_SUFFIXES or file.layout]
        sniff = not any(reader_of(file) for file in files)
        arrays = list(self.ready)
        for file in files:
            if (
                file.suffix not in IMAGE_SUFFIXES
                and not file.layout
                and (reader := reader_of(file, sniff=sniff))
            ):
                if (file.path,) not in self._read:
                    self._read[file.path,] = _read_container(file, reader)
                arrays += self._read[file.path,]
        for series in _image_series(images, self.wanted, sidecars):
            key = (series.pattern, str(layout), *(file.path for file in series.files))
            if key not in self._read:
                self._read[key] = [_read_images(series, self.wanted.skip_files or ())]
            arrays += self._read[key]
        return arrays

    def choose_data(self, arrays: list[LazyArray], sidecars: Sequence[Sidecar] = ()) -> LazyArray | None:
        return _data(arrays, self.wanted, sidecars)


def relevant(files: list[File]) -> list[File]:
    if len(files) == 1:
        return files
    # An earlier result is known by the record of its settings.
    results = {file.name.removesuffix(SPEC_SUFFIX) for file in files if file.name.endswith(SPEC_SUFFIX)}
    return [file for file in files if not is_litter(file.name) and file.name not in results]


def _read_container(file: File, reader: str) -> list[LazyArray]:
    try:
        return read_variables(file, reader)
    except InputError as error:
        return [LazyArray.unreadable(error.message, "", file)]


def _image_series(images: list[File], wanted: InputSpec, sidecars: Sequence[Sidecar]) -> list[Series]:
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


def _read_images(series: Series, skipped: Sequence[str]) -> LazyArray:
    from trex_core.io.readers.images import read_series

    places = series.places or list(range(len(series.files)))
    whole, is_kept = (
        places[-1] + 1,
        [not any(roles.matches(n, f.name) for n in skipped) for f in series.files],
    )
    if any(is_kept) and not all(is_kept):
        series = replace(
            series, files=list(compress(series.files, is_kept)), places=list(compress(places, is_kept))
        )
    try:
        if len(series.files) == 1:
            variable = read_variables(series.files[0], "images")[0]
        else:
            variable = read_series(series.files, series.pattern)
    except InputError as error:
        variable = LazyArray.unreadable(error.message, "", series.files[0])
        variable.files = series.files
    if series.places and variable.shape[:1] == (len(series.places),):
        variable.places, variable.whole = np.array(series.places), whole
    variable.attributes.update(asked=series.pattern, gaps=", ".join(map(str, series.gaps[:8])))
    return variable


def named(variables: Sequence[LazyArray], name: str, field: str) -> list[LazyArray]:
    asked = [variable for variable in variables if variable.attributes.get("asked") == name.strip("/")]
    return asked or roles.named(variables, name, field)


def _data(variables: list[LazyArray], wanted: InputSpec, sidecars: Sequence[Sidecar]) -> LazyArray | None:
    if wanted.data:
        found = named(variables, wanted.data, "input.data")
    elif not (found := roles.distinct(layouts.standard_data(variables))):
        taken = [
            v
            for name in ("flat", "dark")
            if (asked := getattr(wanted, name))
            for v in named(variables, asked, f"input.{name}")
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

"""Groups image files into numbered series, each in the order of its numbers."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import PurePosixPath

from trex_core.io.files import File, natural_key

# A minus is a sign only after a separator: `p_-12.5` has one, `p-12` does not.
_NUMBER = re.compile(r"((?:(?<![^_ =(])-)?[0-9]{1,30}(?:\.[0-9]+)?)")


@dataclass(frozen=True)
class Series:
    pattern: str
    """The name that the files share, with * for each number that varies."""
    files: list[File]
    gaps: list[int]
    """Numbers that an otherwise even count skips."""
    places: list[int] | None = None
    """If there are such: where each file would be without the gaps."""


def group_series(files: Sequence[File]) -> list[Series]:
    groups: dict[tuple[str, ...], list[File]] = defaultdict(list)
    for file in files:
        texts = _parts(file)[::2]
        kind = file.suffix.replace(".tiff", ".tif")
        groups[str(file.path.parent), kind, *(text.casefold() for text in texts)].append(file)
    return [series for group in groups.values() for series in _split(group)]


def in_order(files: Sequence[File]) -> list[File]:
    """Files that the user chose, series by series."""
    found = sorted(group_series(files), key=lambda series: natural_key(series.files[0].name))
    return [file for series in found for file in series.files]


def _parts(file: File) -> list[str]:
    """Text and numbers in turn."""
    return _NUMBER.split(file.path.stem)


def _split(files: list[File]) -> list[Series]:
    numbers = {file.name: [float(part) for part in _parts(file)[1::2]] for file in files}
    columns = list(zip(*numbers.values(), strict=True))
    varying = [index for index, column in enumerate(columns) if len(set(column)) > 1]
    if len(varying) > 1 and 2 * len(set(columns[varying[0]])) <= len(files):
        # In scan1_001, scan1_002, scan2_001..., the first number tells scans apart.
        scans: dict[float, list[File]] = defaultdict(list)
        for file in files:
            scans[numbers[file.name][varying[0]]].append(file)
        return [series for scan in scans.values() for series in _split(scan)]
    # A minus in every name is a hyphen after all.
    signs = [
        -1
        if max(column) <= 0
        and "-" in _parts(files[0])[2 * i + 1]
        and all("-" in _parts(f)[2 * i + 1] for f in files)
        else 1
        for i, column in enumerate(columns)
    ]
    files = sorted(files, key=lambda f: [s * n for s, n in zip(signs, numbers[f.name], strict=True)])
    parts = _parts(files[0])
    for index in varying:
        parts[2 * index + 1] = "*"
    pattern = PurePosixPath(files[0].name).with_name("".join(parts) + files[0].path.suffix)
    gaps, places = _gaps(columns[varying[0]]) if varying else [], None
    if gaps and len(set(columns[varying[0]])) == len(files):
        own = [signs[varying[0]] * numbers[file.name][varying[0]] for file in files]
        step = min(later - earlier for earlier, later in pairwise(own))
        places = [round((number - own[0]) / step) for number in own]
    return [Series(pattern.as_posix(), files, gaps, places)]


def _gaps(numbers: Sequence[float]) -> list[int]:
    if not all(number.is_integer() for number in numbers):
        return []
    present = sorted({int(number) for number in numbers})
    step = min(later - earlier for earlier, later in pairwise(present))
    if (present[-1] - present[0]) / step > 1.25 * len(present):
        return []
    return sorted(set(range(present[0], present[-1], step)) - set(present))

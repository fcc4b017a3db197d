"""Tells the scans in a folder apart by the names of its files alone, so that it works before an upload."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from trex_core.io import roles
from trex_core.io.files import File, is_litter, natural_key
from trex_core.io.lazy_array import LazyArray
from trex_core.io.readers import IMAGE_SUFFIXES, RAW_SUFFIXES, reader_of
from trex_core.io.series import group_series
from trex_core.io.writers import SPEC_SUFFIX

_LEAST_SERIES = 8
_PARTS = re.compile(r"proj(s|ections?)?|radios?|tomo|raw|data|images|tiffs?", re.IGNORECASE)
"""Folders that are named for what they hold, and not for a specimen."""
_NEXUS = (".nxs", ".nx")


@dataclass
class Group:
    name: str
    first: str
    """The first file of its projections, which stays the same as other files and scans arrive."""
    paths: list[str]
    """Its own files, and those that the scans around it share, such as flats."""


def group_scans(paths: Sequence[str]) -> list[Group]:
    """`paths` are relative, with slashes. There is no group if none looks like projections."""
    results = {path.removesuffix(SPEC_SUFFIX) for path in paths if path.endswith(SPEC_SUFFIX)}
    kept = [
        p for p in paths if not is_litter(p) and not results & {p, p.removesuffix(SPEC_SUFFIX), _folder(p)}
    ]
    return _in_folder("", sorted(kept, key=natural_key))


def _folder(path: str) -> str:
    return path.rpartition("/")[0]


def _in_folder(folder: str, paths: list[str]) -> list[Group]:
    here: list[str] = []
    below: dict[str, list[str]] = defaultdict(list)
    for path in paths:
        top, slash, _ = path[len(folder) :].partition("/")
        is_own = not slash or _PARTS.fullmatch(top) or _role(top)
        (here if is_own else below[top]).append(path)
    own, has_series = _own_scans(folder, here)
    # A scanner puts its own reconstruction in a folder beside the projections.
    if has_series and len(own) == 1:
        return [Group(own[0].name, own[0].first, paths)]
    inner = [group for name, held in below.items() for group in _in_folder(f"{folder}{name}/", held)]
    taken = {path for group in own + inner for path in group.paths}
    shared = [path for path in paths if path not in taken]
    return [Group(group.name, group.first, group.paths + shared) for group in own + inner]


def _role(name: str) -> str | None:
    return roles.role_of(LazyArray.unreadable("", "", File(Path(name), name)))


def _own_scans(folder: str, paths: list[str]) -> tuple[list[Group], bool]:
    template = File(Path(), "")
    files = [File(Path(path), path, scratch=template.scratch) for path in paths]
    usable = [f for f in files if not any(map(_role, f.name[len(folder) :].split("/")[:-1]))]
    images = [file for file in usable if file.suffix in (*IMAGE_SUFFIXES, *RAW_SUFFIXES)]
    series = [one for one in group_series(images) if len(one.files) >= _LEAST_SERIES]
    series = [one for one in series if not _role(one.files[0].path.name)] or series[:1] * _dominates(
        series, images
    )
    stems: dict[str, str] = {}
    for one in series:
        # SkyScan's parts of a tall scan differ after a tilde, and Diondo's in a height.
        stem = re.sub(r"~.*|\d+,\d+.*|\*.*", "", PurePosixPath(one.pattern).name)
        stems.setdefault(stem, one.files[0].name)
    if not series:
        whole = [f for f in usable if (reader_of(f) and f.suffix not in IMAGE_SUFFIXES) or f.suffix == ".zip"]
        whole = [f for f in whole if not (_role(f.path.name) or roles.names_angles(f.path.stem))]
        whole = [f for f in whole if f.suffix != ".txm" and not f.path.stem.lower().endswith("_drift")]
        # A NeXus file links to the HDF5 files beside it.
        stems = {f.path.stem: f.name for f in [f for f in whole if f.suffix in _NEXUS] or whole}
    owners = defaultdict(list)
    for file in files:
        claims = [stem for stem in stems if _starts(file.path.name, stem.rstrip("_-"))]
        owners[max(claims, key=len, default=None)].append(file.name)
    alone = PurePosixPath(folder).name if len(stems) == 1 else ""
    groups = [
        Group(alone or stem.strip("_- ") or "scan", first, owners[stem]) for stem, first in stems.items()
    ]
    if len(groups) == 1:
        groups[0].paths = paths if series else owners[next(iter(stems))]
    return groups, bool(series)


def _starts(name: str, stem: str) -> bool:
    """`bone10` does not start with `bone1`."""
    return name.startswith(stem) and not (stem[-1:].isdigit() and name[len(stem) :][:1].isdigit())


def _dominates(series: Sequence[object], images: Sequence[File]) -> bool:
    """A long series is a scan even if the sample is called white_oak."""
    return len(series) == 1 and len(images) > 8 * _LEAST_SERIES

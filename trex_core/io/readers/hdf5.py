"""HDF5 and NeXus. Links are followed here, never by the library, so each target is checked and named."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import h5py

from trex_core.errors import InputError
from trex_core.io.files import File, reading
from trex_core.io.lazy_array import LazyArray, as_text

_MOST_LINKS = 16
_MOST_NAMES = 20_000
_LARGEST_CHUNK_BYTES = 2 << 30
_ATTRIBUTES = ("transformation_type", "vector", "units", "unit", "axes", "MATLAB_class")


def read(file: File) -> list[LazyArray]:
    links = _Links()
    variables = []
    for variable in _walk(links, file, links.open(file), "", ()):
        variable.files.insert(0, file)
        variables.append(variable)
    return variables


class _Links:
    """Resolves names to objects, across the files of one scan."""

    def __init__(self) -> None:
        self._handles: dict[Path, h5py.File] = {}
        self.names_left = _MOST_NAMES

    def open(self, file: File) -> h5py.File:
        if file.path not in self._handles:
            with reading(file.name):
                self._handles[file.path] = h5py.File(file.path, "r", locking=False, rdcc_nbytes=64 << 20)
        return self._handles[file.path]

    def resolve(self, file: File, node: Any, path: str, depth: int = 0) -> tuple[File, Any]:
        """The object at `path` from `node`, and the file that holds it."""
        if depth > _MOST_LINKS:
            raise InputError(f"the links in {file.name} go round in a circle")
        if path.startswith("/"):
            node = self.open(file)
        for part in (part for part in path.split("/") if part not in ("", ".")):
            link = node.get(part, getlink=True) if isinstance(node, h5py.Group) else None
            if isinstance(link, h5py.HardLink):
                node = node[part]
            elif isinstance(link, h5py.SoftLink):
                file, node = self.resolve(file, node, link.path, depth + 1)
            elif isinstance(link, h5py.ExternalLink):
                file, node = self.resolve(_locate(file, link.filename), None, f"/{link.path}", depth + 1)
            else:
                raise InputError(f"a link leads to {path}, which {file.name} does not have")
        return file, node

    def sources(self, file: File, dataset: h5py.Dataset, depth: int) -> Iterator[tuple[File, Any]]:
        """The datasets that a virtual one is made of."""
        properties = dataset.id.get_create_plist()
        for index in range(properties.get_virtual_count()):
            name = properties.get_virtual_filename(index)
            holder = file if name == "." else _locate(file, name)
            yield self.resolve(holder, None, f"/{properties.get_virtual_dsetname(index)}", depth + 1)

    def readable(self, file: File, dataset: Any, depth: int = 0) -> h5py.Dataset:
        """`dataset`, or a stand-in for it, that reads nothing but checked files."""
        if not isinstance(dataset, h5py.Dataset):
            raise InputError(f"a virtual dataset is made of something in {file.name} that is not a dataset")
        label = f"{dataset.name} in {file.name}"
        if dataset.is_virtual:
            return self._remapped(file, dataset, depth)
        if dataset.external:
            if file.root is not None:
                raise InputError(f"{label} is stored outside the file; copy it in with h5repack")
        elif dataset.size and not dataset.id.get_storage_size():
            raise InputError(f"{label} was declared but never written; the scan may have been aborted")
        if math.prod(dataset.chunks or ()) * dataset.dtype.itemsize > _LARGEST_CHUNK_BYTES:
            raise InputError(f"{label} has chunks of over 2 GB; make them smaller with h5repack")
        _check_filters(dataset, label)
        return dataset

    def _remapped(self, file: File, dataset: h5py.Dataset, depth: int) -> h5py.Dataset:
        """The library would search for sources itself and read zeros for a missing one, so pin them down."""
        old, new = dataset.id.get_create_plist(), h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        for index, (holder, source) in enumerate(self.sources(file, dataset, depth)):
            source = self.readable(holder, source, depth + 1)
            selection = old.get_virtual_srcspace(index)
            if selection.get_select_type() == h5py.h5s.SEL_ALL:
                selection = source.id.get_space()
            names = (name.replace("%", "%%").encode() for name in (source.file.filename, source.name))
            new.set_virtual(old.get_virtual_vspace(index), *names, selection)
        path = file.scratch.reserve(0, file.name) / "virtual.h5"
        with h5py.File(path, "w") as stand_in:
            h5py.h5d.create(stand_in.id, b"data", dataset.id.get_type().copy(), dataset.id.get_space(), new)
        return self.open(file.beside(path))["data"]


def _locate(file: File, target: str) -> File:
    """A linked file: where the link says, or else nearby, since scans get moved and uploads flattened."""
    parts = PurePosixPath(target.replace("\\", "/")).parts
    candidates = [file.path.parent.joinpath(*parts[start:]) for start in range(len(parts))]
    for path in candidates:
        if file.allows(path) and path.is_file() and path != file.path:
            return file.beside(path)
    if file.root is not None and not (candidates and file.allows(candidates[0])):
        raise InputError(
            f"{file.name} links to {target}, which is missing from the upload; add it beside {file.path.name}"
        )
    raise InputError(f"{file.name} links to {target}, which is missing; put it beside {file.path.name}")


def _check_filters(dataset: h5py.Dataset, label: str) -> None:
    properties = dataset.id.get_create_plist()
    for code, _, _, name in map(properties.get_filter, range(properties.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            with contextlib.suppress(ImportError):
                import hdf5plugin  # noqa: F401 - importing it registers the filters
        if not h5py.h5z.filter_avail(code):
            raise InputError(
                f"{label} needs the HDF5 filter {as_text(name) or code!s:.40}; install hdf5plugin"
            )


def _walk(
    links: _Links, file: File, group: h5py.Group, prefix: str, above: tuple[Any, ...]
) -> Iterator[LazyArray]:
    for child in group:
        links.names_left -= 1
        if links.names_left < 0:
            raise InputError(f"{file.name} has over {_MOST_NAMES:,} entries; save the scan as one dataset")
        if not isinstance(child, str) or child.startswith("#"):  # MATLAB's own tables
            continue
        name = prefix + child
        try:
            holder, node = links.resolve(file, group, child)
        except InputError as error:
            yield LazyArray.unreadable(error.message, name, file)
            continue
        if isinstance(node, h5py.Group) and node not in (*above, group):
            yield from _walk(links, holder, node, f"{name}/", (*above, group))
        elif isinstance(node, h5py.Dataset):
            yield _variable(links, holder, node, name)


def _variable(links: _Links, file: File, dataset: h5py.Dataset, name: str) -> LazyArray:
    files, shaped = [file], dataset
    if dataset.is_virtual:
        # Even asking for its shape can make the library open its sources.
        try:
            files += [holder for holder, _ in links.sources(file, dataset, 0)]
            shaped = links.readable(file, dataset)
        except InputError as error:
            return replace(LazyArray.unreadable(error.message, name, file), attributes={"virtual": "yes"})
    attributes = {key: as_text(dataset.attrs[key]) for key in _ATTRIBUTES if key in dataset.attrs}
    attributes["identity"] = f"{file.path}:{h5py.h5o.get_info(dataset.id).addr}"
    if not (dataset.is_virtual or dataset.external or dataset.id.get_storage_size()):
        attributes["unwritten"] = "yes"
    opener = (lambda: shaped) if dataset.is_virtual else partial(links.readable, file, dataset)
    return LazyArray(
        name, (0,) if shaped.shape is None else shaped.shape, dataset.dtype, opener, files, attributes
    )

"""A volume's file, filled slab by slab under a hidden name and renamed once it is whole."""

import functools
import glob
import hashlib
import json
import math
import os
import shutil
import tempfile
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from trex_core.errors import InputError
from trex_core.io.durable import is_disk_full, remove
from trex_core.io.writers import destination
from trex_core.io.writers.packing import Progress, append, layer_slices
from trex_core.io.writers.raw_voxels import RawVoxels
from trex_core.io.writers.volume import Statistics, Volume, as_3d
from trex_core.io.writers.whole import write_voxels
from trex_core.spec import Spec
from trex_core.spec.sizes import format_bytes

_MARK_BYTES, _O_TEMPORARY = 16, getattr(os, "O_TEMPORARY", 0)
_SPARE_HEAD_BYTES = 16384
"""For what the spec gains during a run. The parameters that a method chooses take under 1 kB."""
_METADATA_BYTES, _BYTES_PER_SLICE = 1 << 18, 256
"""Bounds on a file's head with a spec of some 5,000 angles, and on a TIFF page's directory."""
_BYTES_PER_FILE = 8192


def open_output(
    path: str | Path,
    shape: tuple[int, ...],
    spec: Spec,
    *,
    format: str | None = None,
    resumable: bool = False,
    is_plain: bool = False,
) -> "FileOutput":
    """A `resumable` output goes on with the slices of an earlier one of the same path, shape and spec.

    One that `is_plain` is a .npy of attenuation, whatever the spec says of files.
    """
    path = Path(path).absolute()
    format = destination.check_destination(path, format)
    kind: type[FileOutput] = _PackedOutput if destination.is_packed(path, format) else _DirectOutput
    kind = _ConvertedOutput if destination.is_converted(format, spec) and not is_plain else kind
    return kind(path, tuple(map(int, shape)), spec, format, resumable)


def output_bytes(
    path: str | Path, shape: tuple[int, ...], format: str | None = None, spec: Spec | None = None
) -> int:
    """The most disk that writing takes at any time, if the voxels do not compress at all."""
    format = format or destination.format_for(path)
    voxels, slices = 4 * math.prod(shape), as_3d(shape)[0]
    extra = 0.0
    if destination.is_converted(format, spec or Spec()):
        extra = 1.2 + slices * _BYTES_PER_FILE / voxels
    elif format == "zarr":
        from trex_core.io.writers.zarr import extra_share

        extra = extra_share(shape)
    elif destination.is_packed(Path(path), format):
        extra = layer_slices(shape) / slices
    return math.ceil(voxels * (1 + extra)) + _METADATA_BYTES + _BYTES_PER_SLICE * slices


class FileOutput(ABC):
    """Slices that are never written are zero. A full disk raises OSError and spoils no earlier slab."""

    def __init__(self, path: Path, shape: tuple[int, ...], spec: Spec, format: str, resumable: bool) -> None:
        self._path, self._shape, self._format = path, shape, format
        key = hashlib.sha256(json.dumps([shape, format, spec.to_dict()]).encode()).hexdigest()[:16]
        tag = f"resumable-{key}" if resumable else uuid.uuid4().hex[:8]
        self._partial = path.with_name(f".{path.name}.{tag}.partial")
        self._voxels = self._place_voxels(spec)
        self._resumed = resumable and self._was_synced()
        if self._resumed:
            return
        if resumable:
            for stale in path.parent.glob(f".{glob.escape(path.name)}.resumable*.partial"):
                remove(stale)
        needed, free = output_bytes(path, shape, format, spec), shutil.disk_usage(path.parent).free
        if needed > free:
            raise InputError(
                f"the disk has no room for the volume's {format_bytes(needed)}, "
                f"as {format_bytes(free)} are free; free some space"
            )
        try:
            with self._naming_a_full_disk():
                self._create()
        except BaseException:
            self.discard()
            raise

    def holds_earlier_work(self) -> bool:
        """Whether it has what an earlier run wrote before its last `sync`."""
        return self._resumed

    def write(self, start: int, slices: np.ndarray) -> None:
        """Slices [z, y, x] from `start` on, in any order. An image takes rows [y, x] in the same way."""
        if slices.shape[1:] != self._shape[1:] or not 0 <= start <= self._shape[0] - len(slices):
            raise ValueError(f"{slices.shape} at {start} is not a slab of {self._shape}")
        with self._naming_a_full_disk():
            self._write(start, slices)

    def sync(self) -> None:
        """Make what was written survive a kill or a power cut."""
        with self._naming_a_full_disk():
            self._sync()

    def finish(self, final_spec: Spec) -> Callable[[], np.ndarray]:
        """Put the file in place. Returns a function that gives the volume, mapped from disk."""
        with self._naming_a_full_disk():
            volume = self._finish(final_spec)
        self.discard()
        return volume

    def discard(self) -> None:
        """Remove what is unfinished. Does nothing after `finish`."""
        remove(self._partial)

    def _write(self, start: int, slices: np.ndarray) -> None:
        if slices.ndim == 3:
            self._voxels.write(start, slices)
        else:
            self._voxels.write(0, slices[None], first_row=start)

    @contextmanager
    def _naming_a_full_disk(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if not is_disk_full(error):
                raise
            raise OSError(error.errno, "the disk is full; free some space", str(self._path)) from error

    @abstractmethod
    def _place_voxels(self, spec: Spec) -> RawVoxels: ...

    @abstractmethod
    def _was_synced(self) -> bool: ...

    @abstractmethod
    def _create(self) -> None: ...

    @abstractmethod
    def _sync(self) -> None: ...

    @abstractmethod
    def _finish(self, spec: Spec) -> Callable[[], np.ndarray]: ...


class _DirectOutput(FileOutput):
    """Slices go straight to their place in the file. What surrounds them is written last."""

    def _place_voxels(self, spec: Spec) -> RawVoxels:
        empty = Volume.of(None, self._shape, spec)
        empty.known_statistics = Statistics(0, 0, 0, 0)
        wanted = len(destination.layout_of(empty, self._format).head) + _SPARE_HEAD_BYTES
        offset = len(destination.layout_of(empty, self._format, wanted).head)
        self._end = offset + 4 * math.prod(self._shape)
        return RawVoxels(as_3d(self._shape), [self._partial], as_3d(self._shape)[0], offset)

    def _was_synced(self) -> bool:
        with suppress(FileNotFoundError), self._partial.open("rb") as file:
            return any(file.read(4)) and file.seek(0, os.SEEK_END) >= self._end
        return False

    def _create(self) -> None:
        with self._partial.open("wb") as file:
            file.truncate(self._end)

    def _sync(self) -> None:
        with self._partial.open("r+b") as file:
            file.write(b"TRex")  # Where the head will be, which never starts with zeros either.
        self._voxels.sync()

    def _finish(self, spec: Spec) -> Callable[[], np.ndarray]:
        volume, offset = Volume.of(self._voxels, self._shape, spec), self._voxels.offset
        layout = destination.layout_of(volume, self._format, offset)
        if len(layout.head) == offset:
            with self._partial.open("r+b") as file:
                file.write(layout.head)
            append(self._partial, [layout.tail], {"bytes": self._end})
            destination.put_in_place(self._partial, self._path)
        else:  # The spec has outgrown its room, so the voxels must move.
            write_voxels(self._voxels, self._shape, self._path, spec, self._format)
        mapped = np.memmap(self._path, "<f4", "r", len(layout.head), self._shape)
        return lambda: mapped


class _ConvertedOutput(_DirectOutput):
    """Plain voxels wait beside the file, which is made from them at the end."""

    def _place_voxels(self, spec: Spec) -> RawVoxels:
        self._end = _MARK_BYTES + 4 * math.prod(self._shape)
        return RawVoxels(as_3d(self._shape), [self._partial], as_3d(self._shape)[0], _MARK_BYTES)

    def _finish(self, spec: Spec) -> Callable[[], np.ndarray]:
        write_voxels(self._voxels, self._shape, self._path, spec, self._format)
        if os.name != "nt":
            mapped = np.memmap(self._partial, "<f4", "r", _MARK_BYTES, self._shape)
            return lambda: mapped
        # Windows deletes no file that is mapped, unless it was opened to go with its last handle.
        kept = self._partial.replace(self._partial.with_name(f".{uuid.uuid4().hex[:8]}.volume"))
        with open(kept, "rb", opener=lambda name, flags: os.open(name, flags | _O_TEMPORARY)) as file:
            mapped = np.memmap(file, "<f4", "r", _MARK_BYTES, self._shape)
        return lambda: mapped


class _PackedOutput(FileOutput):
    """For formats that are scaled or compressed, and so written in order.

    Slices wait in plain files, and `finish` deletes each file once it is packed. It records how far it has
    come, so that it too can be resumed.
    """

    def _place_voxels(self, spec: Spec) -> RawVoxels:
        self._record, self._draft = self._partial / "progress.json", self._partial / "draft" / self._path.name
        self._progress: Progress = {}
        shape, thickness = as_3d(self._shape), layer_slices(self._shape)
        paths = [self._partial / f"{start}.raw" for start in range(0, shape[0], thickness)]
        return RawVoxels(shape, paths, thickness)

    def _was_synced(self) -> bool:
        with suppress(FileNotFoundError, NotADirectoryError, ValueError):
            progress = json.loads(self._record.read_bytes())
            waiting = self._voxels.paths[self._packed_files(progress) :]
            if all(path.exists() for path in waiting) and (not progress or self._draft.exists()):
                self._progress = progress
                return True
        return False

    def _create(self) -> None:
        self._draft.parent.mkdir(parents=True)
        slices, rows, columns = self._voxels.shape
        thickness = self._voxels.slices_per_file
        for number, path in enumerate(self._voxels.paths):
            with path.open("wb") as file:
                file.truncate(4 * min(thickness, slices - number * thickness) * rows * columns)

    def _write(self, start: int, slices: np.ndarray) -> None:
        # Once packing has begun every slice is there, and a resumed run only repeats its last ones.
        if not self._progress:
            super()._write(start, slices)

    def _sync(self) -> None:
        if not self._progress:
            self._voxels.sync()
            self._save({})

    def _finish(self, spec: Spec) -> Callable[[], np.ndarray]:
        self._sync()
        progress = json.loads(json.dumps(self._progress))
        volume = Volume.of(self._voxels, self._shape, spec)
        removed = 0
        for _ in destination.pack(volume, self._draft, self._format, progress):
            self._save(progress)
            for path in self._voxels.paths[removed : self._packed_files(progress)]:
                path.unlink(missing_ok=True)
                removed += 1
        destination.put_in_place(self._draft, self._path)
        return functools.partial(_unpacked, self._path, self._format, self._shape, _identity(self._path))

    def _save(self, progress: Progress) -> None:
        text, draft = json.dumps(progress), self._record.with_suffix(".new")
        append(draft, [text.encode()], {})
        draft.replace(self._record)
        self._progress = json.loads(text)

    def _packed_files(self, progress: Progress) -> int:
        done = progress.get("slices", 0)
        is_all = done == self._voxels.shape[0]
        return len(self._voxels.paths) if is_all else done // self._voxels.slices_per_file


def _unpacked(path: Path, format: str, shape: tuple[int, ...], identity: object) -> np.ndarray:
    """Mapped from a file with no name, which goes when the array does."""
    if _identity(path) != identity:
        raise InputError(f"{path} was moved or changed since it was written; read the volume from its file")
    with tempfile.TemporaryFile(dir=path.parent) as file:
        for part in destination.unpack(path, format, shape):
            file.write(np.ascontiguousarray(part, "<f4").data)
        file.flush()
        return np.memmap(file, "<f4", "r", 0, shape)


def _identity(path: Path) -> object:
    with suppress(FileNotFoundError):
        status = (path / "zarr.json" if path.is_dir() else path).stat()
        return status.st_ino, status.st_size, status.st_mtime_ns
    return None

"""Finds the files of a scan in paths, folders and zip archives, without leaving an upload."""

import os
import re
import shutil
import stat
import tempfile
import weakref
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from trex_core.errors import InputError, TRexError
from trex_core.spec.reading import RawSpec
from trex_core.spec.sizes import format_bytes


@dataclass(frozen=True)
class Limits:
    """How much a scan may declare. Checked before anything is unpacked."""

    unpacked_bytes: int = 1 << 42
    files: int = 200_000

    def check(self, size: int, name: str) -> None:
        if size > self.unpacked_bytes:
            raise InputError(
                f"{name} declares {format_bytes(size)}, and the limit is {format_bytes(self.unpacked_bytes)}"
            )


class Scratch:
    """A temporary folder, made on first use and removed with the last reference to this object."""

    def __init__(self) -> None:
        self._folder: Path | None = None
        self.unpacked_bytes = 0

    def reserve(self, size: int, name: str) -> Path:
        """A new folder with room for `size` bytes."""
        if self._folder is None:
            self._folder = Path(tempfile.mkdtemp(prefix="trex-")).resolve()
            weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        _check_room(size, self._folder, name)
        return Path(tempfile.mkdtemp(dir=self._folder))


@dataclass(frozen=True)
class File:
    path: Path
    name: str
    """For messages and patterns: relative to what the user gave, with forward slashes."""
    root: Path | None = None
    """Links in this file must stay inside this folder."""
    limits: Limits = Limits()
    scratch: Scratch = field(default_factory=Scratch)
    layout: RawSpec | None = None
    """Of a file with no header."""
    kind: str = ""
    """The module that reads its images, if its suffix does not tell."""

    def read_as(self, kind: str) -> "File":
        return replace(self, kind=kind)

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    def allows(self, path: Path) -> bool:
        return self.root is None or Path(os.path.realpath(path)).is_relative_to(self.root)

    def beside(self, path: Path) -> "File":
        """Another file of the same scan."""
        relative = os.path.relpath(path, self.path.parent)
        name = os.path.normpath(PurePosixPath(self.name).parent / relative)
        return replace(self, path=path, name=Path(name).as_posix())

    def neighbours(self, folder: str = "") -> list["File"]:
        """The files in this one's folder, or in a folder within that."""
        place = self.path.parent / folder
        paths = place.iterdir() if self.allows(place) and place.is_dir() else ()
        found = [self.beside(path) for path in paths if self.allows(path) and path.is_file()]
        return sorted((file for file in found if not is_litter(file.name)), key=lambda f: natural_key(f.name))


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Format libraries raise all manner of exceptions for a damaged file; this makes them one."""
    try:
        yield
    except (TRexError, MemoryError):
        raise
    except (PermissionError, FileNotFoundError) as error:
        raise InputError(f"{name} cannot be read: {os.strerror(error.errno or 0)}") from None
    except Exception as error:
        cause = re.sub(r"(?<![\w.])/\S*/", "", " ".join(str(error).split()))[:160] or type(error).__name__
        raise InputError(f"{name} is damaged or cut short ({cause}); copy or export it again") from None


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts `2` before `10`, in any letter case."""
    parts = re.split(r"([0-9]{1,30})", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def is_litter(name: str) -> bool:
    """Whether a file is one that systems leave behind."""
    parts = PurePosixPath(name.lower()).parts
    hidden = any(part.startswith((".", "~$")) and part != ".." for part in parts)
    return hidden or "__macosx" in parts or parts[-1] in ("thumbs.db", "desktop.ini")


def gather(paths: Sequence[Path], root: Path | None, limits: Limits) -> list[File]:
    """Every file in `paths`, in natural order, with archives unpacked."""
    root = root.resolve() if root else None
    template = File(Path(), "", root, limits)
    files: dict[Path, File] = {}
    # Not resolved, so that a link keeps its own name.
    places = [Path(os.path.abspath(given)) for given in paths]  # noqa: PTH100
    base = Path(os.path.commonpath([place.parent for place in places] or [Path()]))
    if len(places) == 1 and places[0].is_dir():
        base = places[0]
    for given, path in zip(paths, places, strict=True):
        if not template.allows(path):
            raise InputError(f"{path.name} leads outside the upload; upload the file itself")
        if not path.exists():
            raise InputError(f"{path.name if root else given} does not exist")
        name = path.relative_to(root if root and path.is_relative_to(root) else base).as_posix()
        found = list(_walk(replace(template, path=path, name=name)))
        # An archive that lies beside the images in a folder is most likely a copy of them.
        if sum(file.suffix in (".tif", ".tiff") for file in found) < 8:
            found = [member for file in found for member in _expand(file)]
        files.update((file.path, file) for file in found)
    return sorted(files.values(), key=lambda file: natural_key(file.name))


def _walk(top: File) -> Iterator[File]:
    if not top.path.is_dir():
        if not top.path.is_file():
            raise InputError(f"{top.name} is not a regular file; save it to disk first")
        yield top
        return
    count = 0
    for folder, _, names in os.walk(top.path):
        for path in (Path(folder, name) for name in names):
            name = (PurePosixPath(top.name) / path.relative_to(top.path).as_posix()).as_posix()
            if path.is_symlink() and not top.allows(path):
                raise InputError(f"{name} leads outside the upload; upload the file itself")
            if (count := count + 1) > top.limits.files:
                raise InputError(f"the folder has more than {top.limits.files:,} files; give only the scan's")
            if path.is_file():
                yield replace(top, path=path, name=name)
            elif path.is_symlink() and not is_litter(name):
                raise InputError(f"{name} is a link to a file that is missing")


def _expand(file: File) -> list[File]:
    if file.suffix != ".zip" or is_litter(file.name):
        return [file]
    folder = file.scratch.reserve(0, file.name)
    left = replace(file.limits, unpacked_bytes=file.limits.unpacked_bytes - file.scratch.unpacked_bytes)
    file.scratch.unpacked_bytes += unpack(file.path, folder, left)
    return list(_walk(replace(file, path=folder, root=folder)))


def unpack(archive: Path, folder: Path, limits: Limits) -> int:
    """Extract a zip into `folder`, having checked its paths and declared sizes. Returns their sum."""
    with reading(archive.name), zipfile.ZipFile(archive) as zipped:
        members = [member for member in zipped.infolist() if not member.filename.endswith(("/", "\\"))]
        if len(members) > limits.files:
            raise InputError(f"{archive.name} has {len(members):,} files, and the limit is {limits.files:,}")
        size = sum(member.file_size for member in members)
        limits.check(size, archive.name)
        _check_room(size, folder, archive.name)
        targets = [folder / _member_path(member, archive.name) for member in members]
        if len(set(targets)) < len(targets):
            raise InputError(f"{archive.name} has two files of the same name; zip the folder again")
        for member, target in zip(members, targets, strict=True):
            target.parent.mkdir(parents=True, exist_ok=True)
            # zipfile stops at the declared size, and then checks the CRC.
            with zipped.open(member) as packed, target.open("xb") as unpacked:
                shutil.copyfileobj(packed, unpacked, 1 << 20)
    return size


def _member_path(member: zipfile.ZipInfo, archive: str) -> PurePosixPath:
    path = PurePosixPath(member.filename.replace("\\", "/"))
    escapes = path.is_absolute() or ".." in path.parts or re.match(r"[A-Za-z]:", member.filename)
    if escapes or stat.S_ISLNK(member.external_attr >> 16):
        raise InputError(
            f"{member.filename!r:.80} in {archive} leads outside the archive; zip the files themselves"
        )
    if member.flag_bits & 1:
        raise InputError(f"{archive} has a password; zip the files without one")
    if member.compress_type == 9:
        raise InputError(f"{archive} uses Deflate64, as Windows does for large files; unzip it first")
    return path


def _check_room(size: int, folder: Path, name: str) -> None:
    free = shutil.disk_usage(folder).free
    if size > 0.9 * free:
        raise InputError(
            f"{name} unpacks to {format_bytes(size)}, but only {format_bytes(free)} are free; "
            "make room, or point TMPDIR at a larger disk"
        )

"""Server folders from which scans are read in place. Users name a file as `FOLDER/path/inside`."""

import os
from pathlib import Path
from typing import Any

from trex_core.errors import InputError
from trex_core.io.files import natural_key
from trex_store.errors import NotFoundError
from trex_store.settings import Settings
from trex_store.store import Page
from trex_store.tables import Document


def resolve(settings: Settings, path: str) -> tuple[Path, Path]:
    """The import folder and the real path inside it. Links that lead outside do not exist."""
    first, _, rest = path.strip("/").partition("/")
    for root in settings.import_dirs:
        if root.name == first:
            try:
                real = (root / rest.lstrip("/")).resolve(strict=True)
            except (OSError, ValueError, RuntimeError):
                break
            if (
                real.is_relative_to(root)
                and ".." not in rest.split("/")
                and (real.is_file() or real.is_dir())
            ):
                return root, real
    raise NotFoundError(f"{path!r:.200} is not in an import folder of this server")


def name_of(root: Path, real: Path) -> str:
    return (root.name / real.relative_to(root)).as_posix()


def walk(settings: Settings, path: str, most: int | None = None) -> list[str]:
    """The files at or under a path, as users name them. Links to folders are not followed."""
    root, real = resolve(settings, path)
    found = [] if real.is_dir() else [name_of(root, real)]
    for folder, _, names in os.walk(real):
        prefix = name_of(root, Path(folder))
        found += [f"{prefix}/{name}" for name in names if f"{prefix}{name}".isprintable()]
        if most and len(found) > most:
            raise InputError(f"holds over {most:,} files; choose fewer folders at a time", "paths")
    return found


def locate(settings: Settings, imported: Document) -> tuple[Path, list[Path], Path | None]:
    """The import folder, the scan's paths and its reference."""
    roots, paths = zip(*(resolve(settings, path) for path in imported["paths"]), strict=True)
    if len(set(roots)) > 1:
        raise InputError("the files of one scan must be in one import folder", "paths")
    reference = resolve(settings, imported["reference"])[1] if imported["reference"] else None
    return roots[0], list(paths), reference


def browse(settings: Settings, path: str, limit: int, offset: int, sort: str = "name") -> Page[Document]:
    path = path.strip("/")
    if not path:
        names = [root.name for root in settings.import_dirs]
    else:
        try:
            with os.scandir(resolve(settings, path)[1]) as entries:
                listed = sorted(
                    ((_key(e, sort), e.is_dir(), e.name) for e in entries), reverse=sort[0] == "-"
                )
            listed.sort(key=lambda entry: not entry[1])
        except OSError as error:
            raise InputError(f"cannot be listed: {error.strerror}", "path") from None
        names = [name for _, _, name in listed if name.isprintable() and not name.startswith(".")]
    items = []
    for name in names[offset : offset + limit]:
        inner = f"{path}/{name}".lstrip("/")
        try:
            real = resolve(settings, inner)[1]
        except NotFoundError:
            continue
        status = real.stat()
        size = None if real.is_dir() else status.st_size
        items.append(
            {
                "name": name,
                "path": inner,
                "folder": size is None,
                "bytes": size,
                "changed_at": status.st_mtime,
            }
        )
    return Page(items, len(names), limit, offset)


def _key(entry: os.DirEntry[str], sort: str) -> Any:
    if sort.endswith("name"):
        return natural_key(entry.name)
    status = entry.stat(follow_symlinks=False)
    return status.st_size if sort.endswith("bytes") else status.st_mtime

"""Opens a stored or imported scan, confined to its folder."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from trex_core.errors import InputError
from trex_core.io import Limits, read_array
from trex_core.spec import Spec
from trex_store.errors import TooLargeError
from trex_store.messages import ScanFiles

Opened = TypeVar("Opened")


def list_files(files: ScanFiles) -> list[Path]:
    found = []
    for path in files.paths:
        if not path.is_dir():
            found.append(path)
        for folder, _, names in os.walk(path):
            found += [Path(folder, name) for name in names]
            if len(found) > files.max_files:
                raise TooLargeError(f"a scan may have up to {files.max_files} files")
    return sorted(path for path in found if path.is_file() and path.resolve().is_relative_to(files.root))


def fingerprint(files: ScanFiles) -> str:
    # Hidden files and thumbnails come and go whenever someone looks at a shared folder.
    paths = [path for path in list_files(files) if path.name[0] != "." and path.name.lower() != "thumbs.db"]
    facts = [
        (str(path.relative_to(files.root)), path.stat().st_size, path.stat().st_mtime_ns) for path in paths
    ]
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def check_unchanged(files: ScanFiles) -> None:
    if files.fingerprint and fingerprint(files) != files.fingerprint:
        raise InputError("the files in the import folder have changed since the import; import them again")


def read_with(opener: Callable[..., Opened], files: ScanFiles, spec: Spec, **options: Any) -> Opened:
    """Call one of the library's ways to open a scan, with our confinement and limits."""
    check_unchanged(files)
    limits = Limits(files.max_unpacked, files.max_files)
    return opener(files.paths, spec, root=files.root, limits=limits, **options)


def read_reference(files: ScanFiles) -> np.ndarray | None:
    if files.reference is None:
        return None
    root = files.root if files.reference.is_relative_to(files.root) else files.reference.parent
    try:
        return read_array(files.reference, root=root)
    except InputError as error:
        raise InputError(error.message, "reference") from None

"""Opens a stored or imported scan, confined to its folder."""

import hashlib
import os
from pathlib import Path

import numpy as np

from trex_core.errors import InputError
from trex_core.io import read_array
from trex_core.report import Report
from trex_core.scans import examine
from trex_core.scans.scan import Scan
from trex_core.spec import Spec
from trex_store.errors import TooLargeError
from trex_store.messages import ScanFiles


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


def source_of(files: ScanFiles) -> list[Path]:
    if files.fingerprint and fingerprint(files) != files.fingerprint:
        raise InputError("the files in the import folder have changed since the import; import them again")
    return files.paths


def examine_files(files: ScanFiles, spec: Spec) -> tuple[Report, Scan | None]:
    return examine(source_of(files), spec, root=files.root)


def open_files(files: ScanFiles, spec: Spec) -> Scan:
    report, scan = examine_files(files, spec)
    if scan is None:
        raise InputError(report.errors[0].message, report.errors[0].field)
    return scan


def read_reference(files: ScanFiles) -> np.ndarray | None:
    if files.reference is None:
        return None
    try:
        return read_array(files.reference)
    except InputError as error:
        raise InputError(error.message, "reference") from None

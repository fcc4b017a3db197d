"""What the API may ask of a reader process."""

import hashlib
import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from trex_core.errors import InputError
from trex_core.io.text import decode, parse_spec
from trex_core.io.writers import write_volume
from trex_core.pipeline import assess
from trex_core.report import Report
from trex_core.spec import Spec
from trex_store import volumes
from trex_store.files import flush
from trex_store.messages import ScanFiles
from trex_worker import sources

_MAX_SPEC_FILES = 20
_MAX_SPEC_BYTES = 2 * 10**6


def accept(files: ScanFiles, checksums: dict[Path, str], *, imported: bool = False) -> dict[str, Any]:
    """Refuse a new scan that no spec could mend, or else say what it holds."""
    for path, expected in checksums.items():
        with path.open("rb") as file:
            if hashlib.file_digest(file, "sha256").hexdigest() != expected:
                raise InputError(f"{path.name} does not match its checksum; upload it again", "files")
    paths = sources.list_files(files)
    spec = _spec_among(paths)
    report, _ = sources.examine_files(files, Spec.parse(spec))
    for finding in report.errors:
        if finding.field is None:
            raise InputError(finding.message, "files")
    sources.read_reference(files)
    if not imported:
        stored = [*paths, *filter(None, [files.reference])]
        flush(*stored, *{path.parent for path in stored}, *files.root.parents[:2])
    return {"shape": report.shape, "spec": spec, "file_count": len(paths)}


def accept_import(files: ScanFiles) -> tuple[dict[str, Any], str]:
    fingerprint = sources.fingerprint(files)
    return accept(files, {}, imported=True), fingerprint


def _spec_among(paths: list[Path]) -> dict[str, Any]:
    """The spec that came with the files, if exactly one did. Other programs' JSON is passed over."""
    candidates = [path for path in paths if path.suffix.lower() == ".json" and not path.name.startswith(".")]
    found = []
    for path in candidates[:_MAX_SPEC_FILES]:
        if path.stat().st_size > _MAX_SPEC_BYTES:
            continue
        try:
            found.append(decode_spec(path.read_bytes(), path.name))
        except InputError as error:
            if path.name.lower() == "spec.json" or _has_only_spec_sections(path):
                raise InputError(f"{path.name}: {error}", "files") from None
    found = [spec for spec in found if spec]
    return found[0] if len(found) == 1 else {}


def _has_only_spec_sections(path: Path) -> bool:
    try:
        content = json.loads(decode(path.read_bytes()))
    except (ValueError, RecursionError):
        return False
    return isinstance(content, dict) and content.keys() <= Spec.model_fields.keys()


def decode_spec(raw: bytes, name: str = "the spec file") -> dict[str, Any]:
    return parse_spec(decode(raw), name).model_dump(mode="json", exclude_unset=True)


def make_sample(scan_folder: Path, reference_folder: Path) -> int:
    """Returns its size."""
    from trex_core.simulation import write_sample

    scan, reference, spec = write_sample(scan_folder)
    size = sum(path.stat().st_size for path in (scan, reference, spec))
    reference_folder.mkdir()
    reference.rename(reference_folder / reference.name)
    return size


def inspect(files: ScanFiles, spec: Spec, memory_bytes: int | None) -> Report:
    report, scan = sources.examine_files(files, spec)
    if scan is None:
        return report
    return assess(scan, reference=sources.read_reference(files), memory_bytes=memory_bytes)


def convert(source: Path, target: Path, spec: dict[str, Any], format_name: str) -> None:
    # Written in scratch space, which is removed if this process is killed.
    draft = Path(tempfile.gettempdir(), target.name)
    write_volume(np.load(source, mmap_mode="r"), draft, Spec.parse(spec), format_name)
    draft.replace(target)


def transpose(source: Path, target: Path) -> None:
    volumes.write_transposed(source, target)

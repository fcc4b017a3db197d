"""The first look at a new scan: refuse it if no spec could mend it, or else say what it holds."""

import hashlib
import json
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from trex_core.errors import InputError
from trex_core.io.durable import flush, remove
from trex_core.io.files import Limits, is_litter, unpack
from trex_core.io.text import decode, parse_spec
from trex_core.scans import examine
from trex_core.spec import Spec
from trex_store.messages import ScanFiles
from trex_worker import sources

_MAX_SPEC_FILES = 20
_MAX_SPEC_BYTES = 2 * 10**6


def accept_upload(files: ScanFiles, checksums: dict[Path, str], unpacked: Path, room: int) -> dict[str, Any]:
    """If there are archives, `unpacked` becomes the scan with them opened, within `room` bytes."""
    for path, expected in checksums.items():
        with path.open("rb") as file:
            if hashlib.file_digest(file, "sha256").hexdigest() != expected:
                raise InputError(f"{path.name} does not match its checksum; upload it again", "files")
    remove(unpacked)
    try:
        if any(_is_archive(path, files.root) for path in sources.list_files(files)):
            _unpack_all(files, unpacked, room)
            files = replace(files, root=unpacked, paths=[unpacked])
        facts = _describe(files)
    except Exception:
        remove(unpacked)
        raise
    stored = [*sources.list_files(files), *filter(None, [files.reference])]
    flush(*stored, *{path.parent for path in stored}, files.root, *files.root.parents[:2])
    return facts | {"size": sum(path.stat().st_size for path in stored)}


def accept_import(files: ScanFiles) -> tuple[dict[str, Any], str]:
    fingerprint = sources.fingerprint(files)
    return _describe(files), fingerprint


def _is_archive(path: Path, root: Path) -> bool:
    return path.suffix.lower() == ".zip" and not is_litter(path.relative_to(root).as_posix())


def _unpack_all(files: ScanFiles, target: Path, room: int) -> None:
    """Once now, rather than at each later look. What was sent stays as it is, in case this fails."""
    draft = Path(tempfile.mkdtemp())
    left = Limits(min(files.max_unpacked, room), files.max_files)
    try:
        for path in sources.list_files(files):
            copy = draft / path.relative_to(files.root)
            copy.parent.mkdir(parents=True, exist_ok=True)
            if _is_archive(path, files.root):
                copy.mkdir()
                unpack(path, copy, left)
                sizes = [member.stat().st_size for member in copy.rglob("*") if member.is_file()]
                left = Limits(left.unpacked_bytes - sum(sizes), left.files - len(sizes))
            else:
                shutil.copyfile(path, copy)
        draft.rename(target)
    finally:
        remove(draft)


def _describe(files: ScanFiles) -> dict[str, Any]:
    paths = sources.list_files(files)
    spec = _spec_among(paths)
    report, _ = sources.read_with(examine, files, Spec.parse(spec))
    for finding in report.errors:
        if finding.field is None:
            raise InputError(finding.message, "files")
    sources.read_reference(files)
    return {"shape": report.shape, "spec": spec, "file_count": len(paths)}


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


def make_sample(scan_folder: Path, reference_folder: Path) -> None:
    from trex_core.simulation import write_sample

    _, reference, _ = write_sample(scan_folder)
    reference_folder.mkdir()
    reference.rename(reference_folder / reference.name)

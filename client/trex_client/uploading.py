"""Sends files in checksummed chunks, going on from what the server already holds."""

import hashlib
import json
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from trex_client.link import Link, ServiceError
from trex_core.errors import InputError

CHUNK_BYTES = 8 * 2**20


@dataclass(frozen=True)
class Source:
    path: Path
    name: str
    reference: bool = False


def gather(paths: Sequence[Path], reference: Path | None) -> list[Source]:
    """Each file under the name that keeps its place relative to the others."""
    given = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100 - a link keeps its own name
    found: list[Path] = []
    for path in given:
        path.stat()
        inside = [Path(folder, name) for folder, _, names in os.walk(path) for name in names]
        visible = [p for p in inside if not any(part.startswith(".") for part in p.relative_to(path).parts)]
        found += sorted(visible) if path.is_dir() else [path]
    if not found:
        raise InputError("there are no files to upload")
    top = os.path.commonpath([path.parent for path in given])
    sources = [Source(path, path.relative_to(top).as_posix()) for path in dict.fromkeys(found)]
    return sources + ([Source(reference, reference.name, reference=True)] if reference else [])


def upload(
    link: Link, sources: list[Source], name: str | None, on_progress: Callable[[int, int], object] | None
) -> dict[str, Any]:
    files = [{"path": s.name, "size": s.path.stat().st_size, "reference": s.reference} for s in sources]
    note = _note_for(link, sources)
    state = _unfinished(link, note) or link.call("POST", "/uploads", json={"name": name, "files": files})
    with suppress(OSError):
        note.parent.mkdir(parents=True, exist_ok=True)
        note.write_text(state["id"])
    url = f"/uploads/{state['id']}"
    total = sum(file["size"] for file in state["files"])
    done = sum(file["offset"] for file in state["files"])
    for index, (source, held) in enumerate(zip(sources, state["files"], strict=True)):
        # The last chunk of an earlier try may have been cut off before its checksum was compared.
        offset = max(held["offset"] - 1, 0) // CHUNK_BYTES * CHUNK_BYTES
        if held["offset"] == held["size"]:
            continue
        done -= held["offset"] - offset
        with source.path.open("rb") as file:
            file.seek(offset)
            while chunk := file.read(CHUNK_BYTES):
                place = {"offset": offset, "sha256": hashlib.sha256(chunk).hexdigest()}
                offset = link.call("PUT", f"{url}/files/{index}", params=place, content=chunk)["offset"]
                done += len(chunk)
                if on_progress:
                    on_progress(done, total)
    try:
        if _note_for(link, sources) != note:
            raise ServiceError("the files changed during the upload; wait until the scan is complete", 422)
        scan = link.call("POST", f"{url}/finish")
    except ServiceError as error:
        if error.status == 422:
            link.call("DELETE", url)
        raise
    with suppress(OSError):
        note.unlink()
    return scan


def _note_for(link: Link, sources: list[Source]) -> Path:
    """Where the id of an unfinished upload of these very files is kept, for the next run to find."""
    facts = [(str(s.path), s.name, s.path.stat().st_size, s.path.stat().st_mtime_ns) for s in sources]
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "trex" / "uploads" / hashlib.sha256(json.dumps([link.url, facts]).encode()).hexdigest()


def _unfinished(link: Link, note: Path) -> dict[str, Any] | None:
    try:
        state = link.call("GET", f"/uploads/{note.read_text() or 'none'}")
    except OSError:
        return None
    except ServiceError as error:
        if error.status != 404:
            raise
        return None
    return state if state["files"] else None

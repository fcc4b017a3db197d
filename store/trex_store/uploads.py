"""Scans on their way in. Bytes go straight to their final place; the row says when they are complete."""

from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from sqlalchemy import delete, insert, select
from sqlalchemy.orm import Session

from trex_core.errors import InputError
from trex_core.io.durable import remove
from trex_core.spec.sizes import format_bytes
from trex_store import users
from trex_store.errors import ConflictError, NotFoundError, TooLargeError
from trex_store.store import Store, owned
from trex_store.tables import Document, Scan, UploadFile, User


class Names:
    """Checks the paths of one upload as they arrive."""

    def __init__(self, max_files: int) -> None:
        self.paths: list[str] = []
        self.has_reference = False
        self._max_files = max_files
        self._files: set[str] = set()
        self._folders: set[str] = set()

    def add(self, name: str, *, reference: bool) -> str:
        """The path to store the file under."""
        path = PurePosixPath(name.replace("\\", "/"))
        if not path.parts or path.is_absolute() or ".." in path.parts or any(c < " " for c in name):
            raise InputError(f"{name!r:.200} is not a relative file name without '..'", "files")
        if len(name) > 700 or len(path.parts) > 32 or any(len(part.encode()) > 255 for part in path.parts):
            raise InputError(f"the name {name!r:.60} is too long; shorten it", "files")
        if reference:
            if self.has_reference:
                raise InputError("send one reference at most", "reference")
            self.has_reference = True
            return path.name
        folders = {str(parent) for parent in path.parents}
        if str(path) in self._files or str(path) in self._folders or folders & self._files:
            raise InputError(f"two files are named {name!r:.200}; send them with their folders", "files")
        if len(self.paths) >= self._max_files:
            raise TooLargeError(f"a scan may have up to {self._max_files} files")
        self._files.add(str(path))
        self._folders |= folders
        self.paths.append(str(path))
        return str(path)

    def title(self) -> str:
        """A name for a scan that was given none."""
        if not self.paths:
            raise InputError("is missing; send at least one file of projections", "files")
        tops = sorted({path.partition("/")[0] for path in self.paths})
        return (tops[0] if len(tops) == 1 else f"{tops[0]} and {len(tops) - 1} more")[:200]


def begin(store: Store, user: User, size: int, name: str = "", files: Sequence[Document] = ()) -> Scan:
    """Reserve room for `size` bytes. `files` lists what a resumable upload will send."""
    with store.write() as session:
        _require_room(store, session, user.name, size, size)
        scan = Scan(owner=user.name, name=name, bytes=size)
        session.add(scan)
        session.flush()
        if files:
            rows = [{**file, "scan_id": scan.id, "position": n} for n, file in enumerate(files)]
            session.execute(insert(UploadFile), rows)
    store.files.scan_part(scan.id).mkdir(parents=True)
    return scan


def grow(store: Store, scan_id: str, size: int) -> None:
    """Raise the reservation of an upload whose length was not known."""
    with store.write() as session:
        scan = _pending(session, scan_id)
        _require_room(store, session, scan.owner, size, size - scan.bytes)
        scan.bytes = size


def room(store: Store, scan: Scan) -> int:
    """How large the scan may become when it is unpacked."""
    with store.read() as session:
        quota = users.find(session, scan.owner).quota_bytes
        others = users.used_bytes(session, scan.owner) - _pending(session, scan.id).bytes
    return store.files.room() if quota is None else min(store.files.room(), max(quota - others, 0))


def _require_room(store: Store, session: Session, owner: str, size: int, extra: int) -> None:
    if size > (limit := store.settings.max_upload):
        raise TooLargeError(
            f"an upload may hold up to {format_bytes(limit)}; ask an admin to import this one"
        )
    users.require_quota(session, owner, extra)
    store.files.require_space(extra)


def _pending(session: Session, scan_id: str) -> Scan:
    scan = session.get(Scan, scan_id)
    if scan is None:
        raise NotFoundError("the upload has been deleted")
    return scan


def get(store: Store, user: User, scan_id: str) -> tuple[Scan, list[UploadFile]]:
    with store.read() as session:
        scan = owned(session, Scan, user, scan_id)
        files = session.scalars(select(UploadFile).filter_by(scan_id=scan_id).order_by(UploadFile.position))
        return scan, list(files)


def unfinished(store: Store, user: User) -> list[Scan]:
    with store.read() as session:
        query = select(Scan).filter_by(owner=user.name, ready=False).order_by(Scan.created_at.desc())
        return list(session.scalars(query))


def file_at(store: Store, user: User, scan_id: str, position: int) -> UploadFile:
    with store.read() as session:
        if owned(session, Scan, user, scan_id).ready:
            raise ConflictError("the upload has been finished")
        file = session.get(UploadFile, (scan_id, position))
        if file is None:
            raise NotFoundError("the upload has no file with that index")
        return file


def path_of(store: Store, file: UploadFile) -> Path:
    return store.files.scan_part(file.scan_id, reference=file.reference) / file.path


def received(store: Store, file: UploadFile) -> int:
    try:
        return path_of(store, file).stat().st_size
    except FileNotFoundError:
        return 0


def complete(store: Store, scan_id: str, size: int, **facts: Any) -> Scan:
    with store.write() as session:
        scan = _pending(session, scan_id)
        if size > scan.bytes:
            users.require_quota(session, scan.owner, size - scan.bytes)
        scan.bytes = size
        for field, value in facts.items():
            setattr(scan, field, value)
        scan.ready = True
        session.execute(delete(UploadFile).filter_by(scan_id=scan_id))
    if store.files.unpacked(scan_id).exists():
        remove(store.files.scan_part(scan_id))
    return scan


def discard(store: Store, scan_id: str) -> None:
    """Does nothing to a scan that is ready."""
    with store.write() as session:
        session.execute(delete(Scan).filter_by(id=scan_id, ready=False))
        gone = session.get(Scan, scan_id) is None
    if gone:
        remove(store.files.scans / scan_id)

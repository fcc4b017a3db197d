"""Scans that are ready to reconstruct."""

import os
from dataclasses import replace
from pathlib import Path

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from trex_core.io.durable import flush, remove
from trex_store import imports
from trex_store.errors import ConflictError, NotFoundError, TooLargeError
from trex_store.messages import ScanFiles
from trex_store.store import Page, Sort, Store, delete_despite_a_full_disk, ordered, owned, page
from trex_store.tables import UNFINISHED, Job, Scan, User


def find(session: Session, user: User, scan_id: str) -> Scan:
    scan = owned(session, Scan, user, scan_id)
    if not scan.ready:
        raise NotFoundError("there is no such scan; its upload has not been finished")
    return scan


def get(store: Store, user: User, scan_id: str) -> Scan:
    with store.read() as session:
        return find(session, user, scan_id)


def search(
    store: Store, owner: str | None, text: str, limit: int, offset: int, sort: Sort = "-created_at"
) -> Page[Scan]:
    query = select(Scan).filter_by(ready=True).order_by(*ordered(Scan, sort))
    if owner is not None:
        query = query.where(Scan.owner == owner)
    if text:
        query = query.where(store.database.contains(Scan.name, text))
    with store.read() as session:
        return page(session, query, limit, offset)


def rename(store: Store, user: User, scan_id: str, name: str) -> Scan:
    with store.write() as session:
        scan = find(session, user, scan_id)
        scan.name = name
        session.execute(update(Job).where(Job.scan_id == scan_id).values(scan_name=name))
        return scan


def delete(store: Store, user: User, scan_id: str) -> None:
    """Finished jobs keep their results. Files in an import folder are never touched."""

    def write() -> None:
        with store.write() as session:
            session.delete(_idle(session, user, scan_id))

    with store.read() as session:
        _idle(session, user, scan_id)
    delete_despite_a_full_disk(write, store.files.scans / scan_id)
    remove(store.files.scans / scan_id)


def _idle(session: Session, user: User, scan_id: str) -> Scan:
    scan = find(session, user, scan_id)
    if session.scalar(select(Job.id).where(Job.scan_id == scan_id, Job.state.in_(UNFINISHED)).limit(1)):
        raise ConflictError("a job of this scan is queued or running; cancel it, or wait for it to end")
    return scan


def get_changeable(store: Store, user: User, scan_id: str) -> Scan:
    with store.read() as session:
        return _changeable(session, user, scan_id)


def _changeable(session: Session, user: User, scan_id: str) -> Scan:
    scan = _idle(session, user, scan_id)
    if scan.imported:
        raise ConflictError(
            "this scan is read from an import folder; add the files there, and import it again"
        )
    return scan


def take_files(store: Store, user: User, scan_id: str, arrivals: Scan) -> Scan:
    """Move the files of an upload into a scan. One that has the name of one file there replaces it."""
    with store.write() as session:
        scan = _changeable(session, user, scan_id)
        root, sent = _locate(store, scan).root, store.files.scan_part(arrivals.id)
        held = [path for path in root.rglob("*") if path.is_file()]
        # Most uploads are one folder, and what is added belongs in it.
        home = Path(os.path.commonpath([path.parent for path in held] or [root]))
        moves = {}
        for path in filter(Path.is_file, sent.rglob("*")):
            name = path.relative_to(sent)
            namesakes = [old for old in held if old.parts[-len(name.parts) :] == name.parts]
            moves[path] = (
                root / name if root / name in held else namesakes[0] if len(namesakes) == 1 else home / name
            )
        if len({*held, *moves.values()}) > store.settings.max_files:
            raise TooLargeError(f"a scan may have up to {store.settings.max_files} files")
        if any(t.is_dir() or any(parent.is_file() for parent in t.parents) for t in moves.values()):
            raise ConflictError("a file and a folder of the scan would have one name; rename the new one")
        references = store.files.scan_part(scan_id, reference=True)
        for path in store.files.scan_part(arrivals.id, reference=True).glob("*"):
            remove(references)
            moves[path], scan.has_reference = references / path.name, True
        for path, target in moves.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            flush(path)
            path.replace(target)
        flush(*{target.parent for target in moves.values()})
        scan.file_count = sum(path.is_file() for path in root.rglob("*"))
        scan.bytes = sum(path.stat().st_size for path in root.parent.rglob("*") if path.is_file())
        return scan


def record_shape(store: Store, scan: Scan, shape: list[int] | None) -> Scan:
    with store.write() as session:
        session.execute(update(Scan).where(Scan.id == scan.id).values(shape=shape))
    scan.shape = shape
    return scan


def locate(store: Store, scan: Scan, *, use_reference: bool = True) -> ScanFiles:
    files = _locate(store, scan)
    return files if use_reference else replace(files, reference=None)


def _locate(store: Store, scan: Scan) -> ScanFiles:
    settings = store.settings
    limits = {"max_files": settings.max_files, "max_unpacked": int(settings.max_unpacked)}
    if scan.imported:
        root, paths, reference = imports.locate(settings, scan.imported)
        return ScanFiles(root, paths, reference, scan.imported.get("fingerprint"), **limits)
    root = store.files.unpacked(scan.id)
    if not (scan.ready and root.exists()):
        root = store.files.scan_part(scan.id)
    references = store.files.scan_part(scan.id, reference=True).glob("*")
    if not root.is_dir():
        raise ConflictError("the scan's files are gone from the server; upload them again")
    return ScanFiles(root, [root], next(references, None), None, **limits)

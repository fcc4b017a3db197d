"""Scans that are ready to reconstruct."""

from dataclasses import replace

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from trex_core.io.durable import remove
from trex_store import imports
from trex_store.errors import ConflictError, NotFoundError
from trex_store.messages import ScanFiles
from trex_store.store import Page, Store, owned, page
from trex_store.tables import UNFINISHED, Job, Scan, User


def find(session: Session, user: User, scan_id: str) -> Scan:
    scan = owned(session, Scan, user, scan_id)
    if not scan.ready:
        raise NotFoundError("there is no such scan; its upload has not been finished")
    return scan


def get(store: Store, user: User, scan_id: str) -> Scan:
    with store.read() as session:
        return find(session, user, scan_id)


def search(store: Store, owner: str | None, text: str, limit: int, offset: int) -> Page[Scan]:
    query = select(Scan).filter_by(ready=True).order_by(Scan.created_at.desc(), Scan.id)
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
    with store.write() as session:
        scan = find(session, user, scan_id)
        if session.scalar(select(Job.id).where(Job.scan_id == scan_id, Job.state.in_(UNFINISHED)).limit(1)):
            raise ConflictError("a job of this scan is queued or running; cancel it, or wait for it to end")
        session.delete(scan)
    remove(store.files.scans / scan_id)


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

"""Frees the disk of what crashes, dropped uploads and old downloads leave behind."""

import time
from contextlib import suppress
from pathlib import Path

from sqlalchemy import select

from trex_core.io.durable import remove
from trex_store import jobs, uploads
from trex_store.store import Store, is_id
from trex_store.tables import Job, Scan

_DAY = 86400


def sweep(store: Store) -> None:
    files = store.files
    # Listed before the rows are read: a row is always written before its folder is made.
    scan_folders = {path.name for path in files.scans.iterdir() if is_id(path.name)}
    job_folders = {path.name for path in files.jobs.iterdir() if is_id(path.name)}
    abandoned = time.time() - store.settings.upload_hours * 3600
    with store.read() as session:
        scan_ids = set(session.scalars(select(Scan.id)))
        succeeded = set(session.scalars(select(Job.id).filter_by(state="succeeded")))
        stale = session.scalars(select(Scan.id).where(~Scan.ready, Scan.created_at < abandoned)).all()
    for scan_id in scan_folders - scan_ids:
        remove(files.scans / scan_id)
    for scan_id in stale:
        if _last_change(files.scans / scan_id) < abandoned:
            uploads.discard(store, scan_id)
    for job_id in job_folders - succeeded:
        jobs.tidy(store, job_id)
    _expire(list(files.scratch.iterdir()), _DAY)
    _expire(
        list(files.jobs.glob("*/cache")), 60 if files.room() < 10 * store.settings.min_free_disk else _DAY
    )
    store.database.take_ballast()


def _expire(folders: list[Path], seconds: float) -> None:
    for folder in folders:
        if _last_change(folder) < time.time() - seconds:
            remove(folder)


def _last_change(folder: Path) -> float:
    latest = 0.0
    for path in (folder, *folder.rglob("*")):
        with suppress(FileNotFoundError):
            latest = max(latest, path.lstat().st_mtime)
    return latest

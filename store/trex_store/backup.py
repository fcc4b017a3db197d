"""A copy of a running installation that is itself a data directory."""

import os
import shutil
import sqlite3
import subprocess
from contextlib import closing, suppress
from pathlib import Path

from sqlalchemy import select

from trex_core.io.durable import flush, remove, replacing
from trex_store.database import SQLITE_FILE
from trex_store.errors import SetupError
from trex_store.files import VOLUME, Files
from trex_store.store import Store
from trex_store.tables import Job, Scan

POSTGRESQL_FILE = "database.dump"


def back_up(store: Store, target: Path) -> None:
    """A second run into the same folder copies only the files that are new."""
    source, copy = store.files, Files(target.resolve(), 0)
    if copy.root.is_relative_to(source.root):
        raise SetupError("choose a folder outside the data directory")
    is_ours = copy.marker.exists() and copy.marker.read_bytes() == source.marker.read_bytes()
    if not is_ours and copy.root.exists() and any(copy.root.iterdir()):
        raise SetupError(f"{target} is neither empty nor an earlier backup of this server")
    copy.create()
    _copy(source.marker, copy.marker)
    # The database is taken first and put in place last, so that every row in it has its files.
    snapshot = copy.scratch / "database"
    snapshot.unlink(missing_ok=True)
    name = _snapshot(store, snapshot)
    with store.read() as session:
        scan_ids = session.scalars(select(Scan.id).filter_by(ready=True)).all()
        results = session.execute(select(Job.id, Job.attempts).filter_by(state="succeeded")).all()
    # Work in progress is left out: a checkpoint copied apart from its volume would resume wrongly.
    paths = [path for scan_id in scan_ids for path in (source.scans / scan_id).rglob("*") if path.is_file()]
    for path in paths + [source.attempt(*result) / VOLUME for result in results]:
        _copy(path, copy.root / path.relative_to(source.root))
    flush(snapshot)
    for suffix in ("-wal", "-shm"):
        (copy.root / f"{name}{suffix}").unlink(missing_ok=True)
    snapshot.replace(copy.root / name)
    flush(copy.root)


def _copy(source: Path, target: Path) -> None:
    # Its owner may have deleted it by now, or replaced it since the last backup.
    with suppress(FileNotFoundError), source.open("rb") as original:
        if not target.exists() or target.stat().st_mtime < source.stat().st_mtime:
            if target.parent.name == "reference" and target.parents[2].name == "scans":
                remove(target.parent)
            target.parent.mkdir(parents=True, exist_ok=True)
            with replacing(target) as file:
                shutil.copyfileobj(original, file, 2**20)


def _snapshot(store: Store, path: Path) -> str:
    if store.database.is_sqlite:
        with closing(sqlite3.connect(store.files.root / SQLITE_FILE)) as live:
            live.execute("VACUUM INTO ?", (str(path),))
        return SQLITE_FILE
    if not shutil.which("pg_dump"):
        raise SetupError("a backup of PostgreSQL needs pg_dump; install the PostgreSQL client")
    url = store.database.engine.url
    address = url._replace(drivername="postgresql", password=None).render_as_string()
    password = {"PGPASSWORD": url.password} if url.password else {}
    command = ["pg_dump", "--format=custom", "--no-owner", f"--file={path}", f"--dbname={address}"]
    done = subprocess.run(command, env={**os.environ, **password}, capture_output=True, text=True)
    if done.returncode:
        raise SetupError(" ".join(done.stderr.split()))
    return POSTGRESQL_FILE

"""A data directory of any release opens whole, and its unfinished jobs finish."""

import json
import sqlite3
import subprocess
import sys
import tarfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import event, text

import trex_core
from tests.release.freeze_data import CONE, FAN
from tests.service import calls
from tests.service.calls import ok
from tests.service.harness import Service
from trex_store import claims, users, wal_guard
from trex_store.settings import Settings
from trex_store.store import Store
from trex_store.tables import Worker

ARCHIVES = sorted((Path(__file__).parents[1] / "release").glob("*/data.tar.xz"))


@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.parent.name)
def test_a_frozen_data_directory_opens_whole(archive, tmp_path):
    with tarfile.open(archive) as packed:
        packed.extractall(tmp_path, filter="data")
    facts = json.loads((tmp_path / "data" / "facts.json").read_text())
    with Service(tmp_path, "--device", "cpu") as server, server.client(facts["token"]) as api:
        done = facts["done"]["id"]
        assert holds(calls.job(api, done), facts["done"])
        assert holds(ok(api.get("/scans"))["items"], facts["scans"])
        assert [list(event) for event in calls.events(api, done)] == facts["events"]
        np.testing.assert_array_equal(calls.volume(api, done), np.float32(facts["volume"]))
        assert api.get(f"/jobs/{done}/result?format=mrc").status_code == 200
        assert calls.job(api, facts["cancelled"])["state"] == "cancelled"
        for path, answer in facts.get("answers", {}).items():
            assert holds(ok(api.get(path)), answer)
        for job_id, scan in zip(facts["unfinished"], (CONE, FAN), strict=True):
            expected = trex_core.reconstruct(
                scan.sinogram, calls.finished(api, job_id)["result"]["spec"]
            ).volume
            assert np.linalg.norm(calls.volume(api, job_id) - expected) < 1e-3 * np.linalg.norm(expected)
    with closing(sqlite3.connect(tmp_path / "data" / "trex.db")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def holds(now, then):
    """Whether `now` has all that `then` had."""
    if isinstance(then, dict):
        return all(holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def test_the_first_tables_migrate_on_postgresql_with_their_rows(postgres, tmp_path):
    store = Store(Settings(data_dir=tmp_path, database_url=postgres.create("first_release")))
    with store.write() as session:
        config = Config(attributes={"connection": session.connection()})
        config.set_main_option("script_location", "trex_store:migrations")
        command.upgrade(config, "0001")
        for statement in (
            "users VALUES ('ann', false, false, NULL, 0, 0)",
            "scans (id, owner, name, ready, bytes, file_count, has_reference, spec, created_at) "
            "VALUES ('s', 'ann', 'scan', true, 1, 1, false, '{}', 0)",
            "jobs (id, owner, name, scan_id, scan_name, method, state, turn, use_reference, "
            "memory_bytes, bytes, attempts, deaths, last_event, created_at) "
            "VALUES ('j', 'ann', 'job', 's', 'scan', 'sart', 'queued', 1, true, 1, 1, 0, 0, 0, 0)",
            "job_details (job_id, spec, plan, estimate, findings) VALUES ('j', '{}', '{}', '{}', '[]')",
        ):
            session.execute(text(f"INSERT INTO {statement}"))
    worker = Worker(id="w", host="h", device="cpu", memory_bytes=9, started_at=2e9)
    assert claims.claim(store.prepare(), worker).job.id == "j"
    store.database.engine.dispose()


@pytest.mark.parametrize(
    ("version", "is_affected"),
    [
        ((3, 40, 1), True),
        ((3, 44, 5), True),
        ((3, 44, 6), False),
        ((3, 45, 9), True),
        ((3, 50, 7), False),
        ((3, 51, 2), True),
        ((3, 51, 3), False),
        ((3, 53, 0), False),
    ],
)
def test_the_releases_of_sqlite_with_the_wal_reset_bug_are_known(version, is_affected):
    assert wal_guard.is_affected(version) == is_affected


def test_no_other_process_can_write_until_a_commit_and_its_checkpoint_have_returned(monkeypatch, tmp_path):
    monkeypatch.setattr(wal_guard, "is_affected", lambda: True)
    store, seen = Store(Settings(data_dir=tmp_path)).prepare(), []
    probe = f"import fcntl, os; fcntl.flock(os.open({str(tmp_path)!r}, 0), fcntl.LOCK_EX | fcntl.LOCK_NB)"

    def is_locked():
        return bool(subprocess.run([sys.executable, "-c", probe], capture_output=True).returncode)

    # A connection goes back to the pool after its commit.
    event.listen(store.database.engine, "checkin", lambda *_: seen.append(is_locked()))
    users.add(store, "ann")
    assert seen == [True]
    assert not is_locked()

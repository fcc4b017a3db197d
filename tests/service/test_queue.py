"""The rules of the queue and the data directory, on both databases, with no process around them."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text, update

from trex_store import claims, jobs, leases, sweeping, uploads, volumes
from trex_store.errors import SetupError
from trex_store.settings import Settings, load_settings
from trex_store.store import Store
from trex_store.tables import Base, Job, JobDetails, Scan, User, Worker
from trex_worker import attempts

ANN, BOB = User(name="ann"), User(name="bob")
RESULT = {"bytes": 1, "snr_db": None, "device": "cpu"}


def submit(store, user, memory_bytes=1):
    scan = uploads.complete(store, uploads.begin(store, user, 0).id, 0)
    job = Job(name="job", scan_id=scan.id, method="sart", memory_bytes=memory_bytes, bytes=1)
    return jobs.submit(store, user, job, JobDetails(spec={}, plan={}, estimate={}, findings=[])).job.id


def claim(store, name="w", memory_bytes=100, started_at=2e9):
    worker = Worker(id=name, host="h", device="cpu", memory_bytes=memory_bytes, started_at=started_at)
    return claims.claim(store, worker)


def change(store, table, **values):
    with store.write() as session:
        session.execute(update(table).values(**values))


def test_the_migrations_make_the_tables_that_the_code_expects(store):
    with store.database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []


def test_neither_a_backlog_nor_a_trickle_starves_the_other(store):
    for _ in range(10):
        submit(store, ANN)
    served = [claim(store).job.owner for _ in range(3)]
    submit(store, BOB)
    for _ in range(8):
        served.append(claim(store).job.owner)
        if served[-1] == "bob":
            submit(store, BOB)
    assert served[3:] == ["bob", "ann"] * 4


def test_racing_workers_never_share_a_job(store):
    submitted = [submit(store, ANN) for _ in range(12)]
    with ThreadPoolExecutor(6) as pool:
        claimed = pool.map(lambda n: claim(Store(store.settings), f"w{n}"), range(18))
    assert sorted(lease.job.id for lease in claimed if lease) == sorted(submitted)


def test_a_job_goes_only_to_a_worker_that_it_fits(store):
    large, small = submit(store, ANN, memory_bytes=500), submit(store, ANN)
    assert claim(store).job.id == small
    assert claim(store) is None
    assert claim(store, "large", 1000).job.id == large


def test_a_job_fails_once_the_only_worker_that_it_fits_is_long_gone(store):
    job_id = submit(store, ANN, memory_bytes=500)
    claim(store, started_at=0)
    assert "largest worker" in jobs.get(store, ANN, job_id).error


def test_a_stale_attempt_can_write_nothing(store):
    job_id = submit(store, ANN)
    stale = claim(store)
    change(store, Job, lease_until=0)
    fresh = claim(store, "other")
    for step in (stale.renew, stale.hand_back, lambda: stale.succeed(RESULT), lambda: stale.fail("late")):
        with pytest.raises(leases.LeaseLostError):
            step()
    fresh.succeed(RESULT)
    with pytest.raises(leases.LeaseLostError):
        fresh.fail("twice")
    assert jobs.cancel(store, ANN, job_id).job.state == "succeeded"


def test_only_deaths_without_a_new_checkpoint_count(store):
    job_id = submit(store, ANN)
    for _ in range(4):
        claim(store).hand_back()
        lease = claim(store)
        lease.renew(checkpointed=True)
        lease.record_death("killed")
    claim(store).record_death("killed")
    assert jobs.get(store, ANN, job_id).state == "queued"
    claim(store).record_death("killed")
    assert jobs.get(store, ANN, job_id).state == "failed"


def test_the_sweeper_takes_only_what_is_abandoned(store):
    files, job_id = store.files, submit(store, ANN)
    abandoned, slow = (uploads.begin(store, ANN, 5).id for _ in range(2))
    change(store, Scan, created_at=0)
    old_cache, orphans = files.cache(job_id), [files.scans / ("a" * 16), files.jobs / ("b" * 16)]
    for folder in (old_cache, files.attempt(job_id, 1), *orphans):
        folder.mkdir(parents=True)
    for path in list(files.root.glob("*/**/")):
        os.utime(path, (0, 0))
    (files.scan_part(slow) / "chunk").touch()

    sweeping.sweep(store)
    assert not any(path.exists() for path in (old_cache, files.scans / abandoned, *orphans))
    assert {path.name for path in files.scans.iterdir()} == {slow, jobs.get(store, ANN, job_id).scan_id}
    assert files.attempt(job_id, 1).exists()


def test_a_database_refuses_another_directory_and_a_newer_release(store, tmp_path):
    submit(store, ANN)
    if store.database.is_sqlite:
        (tmp_path / "lost" / "scans" / ("a" * 16)).mkdir(parents=True)
    with pytest.raises(SetupError, match="not the data directory of this database"):
        Store(store.settings.model_copy(update={"data_dir": tmp_path / "lost"})).prepare()
    with store.write() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(SetupError, match="newer release"):
        store.prepare()


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("TREX_DATABSE_URL", "x", "did you mean TREX_DATABASE_URL"),
        (
            "TREX_DATABASE_URL",
            "mysql://me:hunter2@db/trex",
            "TREX_DATABASE_URL: must start with postgresql://",
        ),
        ("TREX_MAX_UPLOAD", "lots", "TREX_MAX_UPLOAD"),
        ("TREX_MAX_UPLOAD", "1,5GB", "TREX_MAX_UPLOAD"),
        ("TREX_IMPORT_DIRS", "/no/such/folder", "TREX_IMPORT_DIRS"),
        ("TREX_IMPORT_DIRS", "/", "overlaps the data directory"),
    ],
)
def test_wrong_settings_are_named(monkeypatch, name, value, expected):
    monkeypatch.setenv(name, value)
    with pytest.raises(SetupError, match=expected) as caught:
        load_settings()
    assert "hunter2" not in str(caught.value)


def test_every_setting_is_in_the_manual(request):
    manual = (request.config.rootpath / "docs" / "operating.md").read_text()
    assert [name for name in Settings.model_fields if f"TREX_{name.upper()}" not in manual] == []


def test_a_new_attempt_is_out_of_reach_of_files_that_the_old_one_has_open(tmp_path):
    attempts.take_over(tmp_path / "1")
    with (tmp_path / "1" / "slabs").open("w+b", buffering=0) as stale:
        stale.write(b"good")
        attempts.take_over(tmp_path / "3")
        stale.write(b" and late")
    assert (tmp_path / "3" / "slabs").read_bytes() == b"good"
    assert not (tmp_path / "1").exists()


def test_a_checkpoint_is_dropped_when_it_would_mislead(tmp_path):
    def checkpoints(attempt, device="cpu"):
        attempts.take_over(tmp_path / attempt)
        return attempts.FolderCheckpoints(tmp_path / attempt, device, 0, lambda message: None)

    state = {"x": np.arange(3)}
    checkpoints("1", "cuda:0").save(state)
    assert list(checkpoints("2", "cuda:1").load()["x"]) == [0, 1, 2]
    assert checkpoints("3").load() is None
    assert checkpoints("4", "cuda:0").load() is None
    checkpoints("5").save(state)
    (tmp_path / "5" / "volume.npy").touch()
    assert checkpoints("6").load() is None
    (tmp_path / "6" / attempts.CHECKPOINT).write_bytes(b"PK\x03\x04 cut short")
    assert checkpoints("7").load() is None


def test_a_resumed_attempt_reports_what_a_dead_worker_may_not_have_recorded(tmp_path):
    told = []
    first = attempts.FolderCheckpoints(tmp_path, "cpu", 0, lambda message: None)
    first.report({"sweep": 1})
    first.save({"x": np.zeros(1)})
    assert list(attempts.FolderCheckpoints(tmp_path, "cpu", 0, told.append).load()) == ["x"]
    assert told == [("progress", {"sweep": 1})]


def test_the_transposed_copy_holds_the_same_slices(tmp_path, monkeypatch):
    volume = np.random.default_rng(0).random((7, 5, 9), np.float32)
    np.save(tmp_path / "volume.npy", volume)
    monkeypatch.setattr(volumes, "_BLOCK_BYTES", 3 * volume[0].nbytes)
    volumes.write_transposed(tmp_path / "volume.npy", tmp_path / "by-x.npy")
    np.testing.assert_array_equal(np.load(tmp_path / "by-x.npy"), volume.transpose(2, 0, 1))

"""A large job runs as slabs on every worker, in fair turns, and survives what a whole job survives."""

import re
from contextlib import suppress

import numpy as np
import psutil
import pytest
from sqlalchemy import update

import trex_core
from tests.service import calls
from tests.service.calls import CONE, ok
from tests.service.harness import Service, until
from trex_client import Client
from trex_core import Spec
from trex_core.io.writers import FORMATS, write_volume
from trex_core.pipeline.planning import Budget, make_plan
from trex_core.scans import open_scan
from trex_store import claims, jobs, leases, tasks, uploads
from trex_store.tables import Job, JobDetails, Task, User, Worker

CUT = CONE.spec | {"method": {"name": "trex", "sweeps": 150}, "cuts": {"slab_slices": [8]}}
ANN, BOB = User(name="ann"), User(name="bob")
RECORD = {"sweeps": 1, "signal": 0, "error": 0}


@pytest.fixture(scope="module")
def undisturbed():
    return trex_core.reconstruct(CONE.sinogram, CUT, reference=CONE.reference, device="cpu")


def test_slabs_run_on_all_workers_fill_in_and_survive_a_kill(server, api, undisturbed):
    job_id = calls.submit(api, calls.upload(api, CONE.sinogram, CONE.reference), CUT)
    until(lambda: (calls.job(api, job_id)["progress"] or {}).get("slabs_done", 0) >= 2, pause=0.01)
    computing = server.processes("compute")
    for process in computing:
        process.suspend()
    try:
        with Client(server.url, api.headers["Authorization"].split()[1]) as client:
            early = client.preview(job_id, "y", 16)
        sharp = (early == undisturbed.volume[:, 16]).all(axis=1)
        assert 0 < sharp.sum() < len(sharp)
        assert np.corrcoef(early[~sharp].ravel(), undisturbed.volume[~sharp, 16].ravel())[0, 1] > 0.8
        ok(api.get(f"/jobs/{job_id}/preview/z/48"), 422)
        ok(api.get(f"/jobs/{job_id}/result"), 409)
    finally:
        for process in computing:
            with suppress(psutil.NoSuchProcess):
                process.kill()
    job = calls.finished(api, job_id)
    np.testing.assert_array_equal(calls.volume(api, job_id), undisturbed.volume)
    assert (job["snr_db"], job["result"]["spec"]) == (undisturbed.snr_db, undisturbed.spec.to_dict())
    assert calls.ended_exactly_once(api, job_id)
    started = re.findall(
        rf'"pid": (\d+), "message": "task started", "job": "{job_id}".*"task": (\d+)', server.log
    )
    assert len({pid for pid, _ in started}) == len(server.processes("worker"))
    assert 0 < len(started) - len({number for _, number in started}) <= len(computing)
    until(lambda: [path.name for path in server.data_dir.glob(f"jobs/{job_id}/*/*")] == ["volume.npy"])


def test_cancel_stops_every_slab_and_frees_the_disk(server, api):
    endless = CUT | {"method": {"name": "trex", "sweeps": 10_000}}
    job_id = calls.progressing(api, calls.submit(api, calls.upload(api, CONE.sinogram), endless))
    ok(api.post(f"/jobs/{job_id}/cancel"))
    until(lambda: not any(worker["job_id"] for worker in ok(server.api.get("/status"))["workers"]))
    until(lambda: not (server.data_dir / "jobs" / job_id).exists())


def test_the_service_cuts_what_passes_its_size_and_every_download_is_streamed(tmp_path):
    with Service(tmp_path, "--device", "cpu", cut_above=10**5) as server:
        api, spec = server.api, CONE.spec | {"method": {"name": "fbp"}}
        job = calls.finished(api, calls.submit(api, calls.upload(api, CONE.sinogram), spec))
        assert job["estimate"]["slabs"] > 2
        volume, resolved = calls.volume(api, job["id"]), job["result"]["spec"]
        np.testing.assert_array_equal(volume, trex_core.reconstruct(CONE.sinogram, resolved).volume)
        for name in sorted(
            name for name, one in FORMATS.items() if name != "npy" and one.suffix[-4:] != ".zip"
        ):
            url, written = f"/jobs/{job['id']}/result?format={name}", tmp_path / f"v{FORMATS[name].suffix}"
            write_volume(volume, written, Spec.parse(resolved), name)
            whole = api.get(url)
            assert whole.content == written.read_bytes()
            rest = api.get(url, headers={"Range": "bytes=1001-", "If-Range": whole.headers["ETag"]})
            assert (rest.status_code, rest.content) == (206, whole.content[1001:])
            assert api.get(url, headers={"Range": "bytes=-9"}).content == whole.content[-9:]
            assert api.get(url, headers={"Range": "bytes=5-", "If-Range": '"old"'}).status_code == 200
            assert api.get(url, headers={"Range": "bytes=99999999-"}).status_code == 416
            assert api.head(url).headers["Content-Length"] == str(len(whole.content))
        assert sum(path.stat().st_size for path in server.data_dir.glob("jobs/*/cache/*")) < 1000


def submit(store, user, is_cut):
    plan = make_plan(open_scan(CONE.sinogram, Spec.parse(CUT if is_cut else CONE.spec)), Budget())
    scan = uploads.complete(store, uploads.begin(store, user, 0).id, 0)
    job = Job(name="job", scan_id=scan.id, method="trex", memory_bytes=1, bytes=1)
    details = JobDetails(spec={}, plan={}, estimate={}, findings=[], task_plan=plan.model_dump(mode="json"))
    return jobs.submit(store, user, job, details, tasks.rows_for(plan)).job.id


def claim(store, name="w", device="cpu"):
    return claims.claim(store, Worker(id=name, host="h", device=device, memory_bytes=10**9, started_at=2e9))


def work(store, count, **worker):
    """The jobs that were served."""
    served = []
    for _ in range(count):
        lease = claim(store, **worker)
        lease.succeed(RECORD if lease.job.is_cut else {"bytes": 1, "snr_db": None, "device": "cpu"})
        served.append(lease.job.id)
    return served


@pytest.mark.parametrize("user", [ANN, BOB], ids=["own", "other"])
def test_a_short_job_waits_for_a_slab_and_not_for_a_job(store, user):
    long = submit(store, ANN, is_cut=True)
    work(store, 3)
    short = submit(store, user, is_cut=False)
    assert work(store, 2) == [short, long]


def test_users_take_turns_by_the_slab_and_each_finishes_one_job_before_the_next(store):
    first, _, _, bobs = (submit(store, user, is_cut=True) for user in (ANN, ANN, ANN, BOB))
    served = work(store, 12)
    assert (served.count(first), served.count(bobs)) == (6, 6)


def test_a_stage_waits_for_the_one_before_and_a_stale_task_can_write_nothing(store):
    submit(store, ANN, is_cut=True)
    stale = claim(store)
    assert claim(store, "other") is None
    with store.write() as session:
        session.execute(update(Task).where(Task.state == "running").values(lease_until=0))
    assert claim(store, "other").task.number == stale.task.number
    for step in (stale.renew, stale.hand_back, lambda: stale.succeed(RECORD), lambda: stale.fail("late")):
        with pytest.raises(leases.LeaseLostError):
            step()


def test_a_slab_that_keeps_dying_fails_the_job(store):
    job_id = submit(store, ANN, is_cut=True)
    for _ in range(3):
        claim(store).record_death("killed")
    assert "a slab died 3 times" in jobs.get(store, ANN, job_id).error
    assert claim(store) is None


def test_a_full_disk_pauses_a_job_and_keeps_its_slabs(store):
    job_id = submit(store, ANN, is_cut=True)
    work(store, 1)
    claim(store).stall("the disk is full")
    job = jobs.get(store, ANN, job_id)
    assert (job.state, job.error, claim(store)) == ("running", "the disk is full", None)
    with store.write() as session:
        session.execute(update(Task).where(Task.state == "stalled").values(lease_until=0))
    lease = claim(store)
    lease.succeed(RECORD)
    assert (lease.task.number, jobs.get(store, ANN, job_id).error) == (1, None)


def test_a_cpu_leaves_a_job_to_the_gpus_while_they_live(store):
    submit(store, ANN, is_cut=True)
    work(store, 2, name="gpu", device="cuda:0")
    assert claim(store) is None
    with store.write() as session:
        session.execute(update(Worker).values(seen_at=Worker.seen_at - 60))
    assert claim(store)

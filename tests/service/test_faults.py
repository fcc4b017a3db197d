"""Whatever dies, a job ends once, with the volume of an undisturbed run."""

import os
import re
import subprocess
import sys
from collections import namedtuple
from contextlib import suppress

import numpy as np
import psutil
import pytest

import trex_core
from tests.service import calls
from tests.service.calls import ENDLESS, SMALL, ok
from tests.service.cluster import ROOT
from tests.service.harness import Service, is_running, until

SWEEPS = 200
LONG = SMALL.spec | {"volume": calls.finer(4), "method": {"name": "trex", "sweeps": SWEEPS}}


Paused = namedtuple("Paused", "job_id compute")


@pytest.fixture(scope="module")
def undisturbed():
    return trex_core.reconstruct(SMALL.sinogram, LONG, device="cpu").volume


@pytest.fixture
def checkpointed(server, api):
    """A job that has saved a checkpoint, with its computation paused so that it cannot end too soon."""
    job_id = calls.submit(api, calls.upload(api), LONG)
    pid = until(lambda: re.search(rf'"pid": (\d+), "message": "job started", "job": "{job_id}"', server.log))[
        1
    ]
    [compute] = until(psutil.Process(int(pid)).children)
    until((server.data_dir / "jobs" / job_id / "1" / "checkpoint.npz").exists, pause=0.005)
    compute.suspend()
    yield Paused(job_id, compute)
    with suppress(psutil.NoSuchProcess):
        compute.resume()


def kill(processes):
    assert processes
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    until(lambda: not any(map(is_running, processes)))


def check_outcome(server, api, paused, undisturbed, *, resumed):
    job_id = paused.job_id
    with suppress(psutil.NoSuchProcess):
        paused.compute.resume()
    until(lambda: _is_back(server))
    job = calls.finished(api, job_id)
    np.testing.assert_array_equal(calls.volume(api, job_id), undisturbed)
    assert calls.ended_exactly_once(api, job_id, SWEEPS)
    if resumed:
        assert job["attempts"] > 1
        assert f'"resuming from a checkpoint", "job": "{job_id}"' in server.log
    until(lambda: [path.name for path in server.data_dir.glob(f"jobs/{job_id}/*/*")] == ["volume.npy"])


def _is_back(server):
    server.revive()
    with suppress(Exception), server.client(None) as anyone:
        return anyone.get("/health").status_code == 200


@pytest.mark.parametrize("roles", [["compute"], ["worker"], ["api", "broker"]], ids="+".join)
def test_a_killed_process_loses_nothing(server, api, checkpointed, undisturbed, roles):
    its_own = {"compute": [checkpointed.compute], "worker": [checkpointed.compute.parent()]}
    kill([process for role in roles for process in its_own.get(role) or server.processes(role)])
    check_outcome(server, api, checkpointed, undisturbed, resumed="api" not in roles)


def test_a_kill_of_everything_loses_nothing(server, api, checkpointed, undisturbed):
    kill(server.family())
    if postgres := getattr(server, "postgres", None):
        postgres.stop()
        postgres.start()
    server.start()
    check_outcome(server, api, checkpointed, undisturbed, resumed=True)


@pytest.mark.parametrize("server", ["cluster"], indirect=True)
def test_a_worker_that_wakes_after_its_lease_changes_nothing(server, api, checkpointed, undisturbed):
    worker, job_id = checkpointed.compute.parent(), checkpointed.job_id
    worker.suspend()
    try:
        until(lambda: calls.job(api, job_id)["attempts"] > 1)
    finally:
        checkpointed.compute.resume()
        worker.resume()
    check_outcome(server, api, checkpointed, undisturbed, resumed=True)
    until(lambda: f'"job taken away", "job": "{job_id}", "attempt": 1' in server.log)


@pytest.mark.parametrize("server", ["cluster"], indirect=True)
def test_a_job_outlasts_a_restart_of_the_database(server, api, checkpointed, undisturbed):
    server.postgres.stop()
    try:
        ok(api.get("/jobs"), 503)
        ok(api.get("/health"), 503)
        ok(api.get("/health/live"))
    finally:
        server.postgres.start()
    check_outcome(server, api, checkpointed, undisturbed, resumed=False)


@pytest.mark.parametrize("server", ["embedded"], indirect=True)
def test_a_job_that_keeps_dying_fails_with_the_reason_and_the_queue_moves_on(server, api):
    scan = calls.upload(api)
    until(lambda: server.processes("compute"))[0].suspend()
    doomed, innocent = calls.submit(api, scan, ENDLESS), calls.submit(api, scan)
    # The first process is killed before it has taken the job, which does not count.
    until(lambda: calls.job(api, doomed)["attempts"])
    kill(server.processes("compute"))
    for attempt in (2, 3, 4):
        until((server.data_dir / "jobs" / doomed / str(attempt)).exists, pause=0.002)
        kill(server.processes("compute"))
    assert "died 3 times" in calls.finished(api, doomed, "failed")["error"]
    assert "signal 9" in calls.job(api, doomed)["error"]
    calls.finished(api, innocent)


@pytest.fixture
def small_disk(tmp_path):
    (folder := tmp_path / "disk").mkdir()
    command = ["mount", "-t", "tmpfs", "-o", "size=40m", "tmpfs", folder]
    if os.getuid() or sys.platform != "linux" or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("cannot mount a small file system")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def test_a_full_disk_gives_a_clear_error_and_corrupts_nothing(tmp_path, small_disk):
    with Service(tmp_path, "--device", "cpu", data_dir=small_disk, min_free_disk="9MB") as server:
        api = server.api
        scan = calls.upload(api)
        kept = calls.finished(api, calls.submit(api, scan))["id"]
        volume = calls.volume(api, kept)
        until((small_disk / "ballast").exists)
        [compute] = server.processes("compute")
        compute.suspend()
        large = calls.submit(api, scan, calls.QUICK | {"volume": calls.finer(26)})
        until(lambda: calls.job(api, large)["state"] == "running")
        with suppress(OSError):
            (small_disk / "filler").write_bytes(bytes(2**26))
        compute.resume()
        assert "disk" in calls.finished(api, large, "failed")["error"]

        assert "disk is full" in ok(api.post("/scans", files={"files": ("a.npy", b"a")}), 507)["detail"]
        ok(api.post("/jobs", json={"scan_id": scan, "spec": calls.QUICK}), 507)
        ok(api.get("/health"), 503)
        np.testing.assert_array_equal(calls.volume(api, kept), volume)

        ok(api.delete(f"/jobs/{large}"), 204)
        (small_disk / "filler").unlink()
        again = calls.finished(api, calls.submit(api, scan))["id"]
        np.testing.assert_array_equal(calls.volume(api, again), volume)


def test_a_short_seeded_run_of_random_kills():
    command = [sys.executable, "-m", "benchmarks.faults", "--jobs", "12", "--kills", "5", "--lease", "2"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr

"""From upload to download, through the real server, broker and worker."""

import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
import tifffile

import trex_core
from tests.service import calls
from tests.service.calls import ENDLESS, QUICK, SMALL, ok
from tests.service.harness import is_running, until
from trex_core.simulation import simulate

embedded_only = pytest.mark.parametrize("server", ["embedded"], indirect=True)


def test_a_scan_goes_in_and_the_librarys_volume_comes_out(api):
    job_id = calls.submit(api, calls.upload(api, reference=SMALL.reference))
    history = [event for event in calls.events(api, job_id) if event[1] != "queue"]
    job, volume = calls.finished(api, job_id), calls.volume(api, job_id)

    np.testing.assert_array_equal(volume, trex_core.reconstruct(SMALL.sinogram, QUICK, device="cpu").volume)
    assert [data.get("state") or data["sweep"] for _, _, data in history] == [
        *("queued", "running", 1, 2, 3, 4, "succeeded")
    ]
    snr = 10 * np.log10(np.sum(SMALL.reference**2) / np.sum((volume - SMALL.reference) ** 2))
    assert history[-2][2]["snr_db"] == pytest.approx(snr, abs=0.01) == job["result"]["snr_db"]
    assert history[-2][2]["residual"] < history[2][2]["residual"]
    assert (job["result"]["device"], job["result"]["max"]) == ("cpu", volume.max())
    assert sum(job["result"]["histogram"]["counts"]) == volume.size
    assert list(calls.events(api, job_id, **{"Last-Event-ID": history[3][0]})) == history[4:]

    again = calls.submit(api, job["scan_id"], job["result"]["spec"])
    calls.finished(api, again)
    np.testing.assert_array_equal(calls.volume(api, again), volume)


def test_progress_and_preview_arrive_while_it_runs_and_cancel_ends_the_computation(server, api):
    job_id = calls.submit(api, calls.upload(api), ENDLESS)
    stream = calls.events(api, job_id)
    assert next(data for _, kind, data in stream if kind == "progress")["snr_db"] is None
    assert calls.job(api, job_id)["state"] == "running"
    assert calls.image(api.get(f"/jobs/{job_id}/preview")).shape == (640, 640)
    assert api.get(f"/jobs/{job_id}/result").status_code == 409
    computing = server.processes("compute")

    assert ok(api.post(f"/jobs/{job_id}/cancel"))["state"] == "cancelled"
    assert list(stream)[-1][2]["state"] == "cancelled"
    until(lambda: not all(map(is_running, computing)), 20)
    until(lambda: not (server.data_dir / "jobs" / job_id).exists(), 20)


@embedded_only
def test_users_take_turns_and_see_their_place(new_user):
    ann, bob = new_user(), new_user()
    scan = calls.upload(ann)
    running = calls.progressing(ann, calls.submit(ann, scan, ENDLESS))
    waiting = [calls.submit(ann, scan, ENDLESS) for _ in range(12)]
    assert ann.post("/jobs", json={"scan_id": scan, "spec": QUICK}).status_code == 429
    late = calls.submit(bob, calls.upload(bob))

    assert calls.job(bob, late)["queue_position"] == 1
    assert next(data for _, kind, data in calls.events(ann, waiting[2]) if kind == "queue") == {
        "queue_position": 4
    }
    assert ann.delete(f"/scans/{scan}").status_code == 409
    ok(ann.delete(f"/jobs/{running}"), 204)
    calls.finished(bob, late)


def test_a_retried_submit_makes_one_job(api):
    body, key = {"scan_id": calls.upload(api), "spec": QUICK}, {"Idempotency-Key": "walnut 7"}
    with ThreadPoolExecutor(4) as pool:
        ids = set(pool.map(lambda _: ok(api.post("/jobs", json=body, headers=key), 202)["id"], range(4)))
    assert len(ids) == ok(api.get("/jobs"))["total"] == 1
    assert api.post("/jobs", json=body | {"name": "other"}, headers=key).status_code == 409
    calls.finished(api, ids.pop())


def test_listing_searching_renaming_and_deleting(server, api):
    scan = calls.upload(api)
    names = ["100% <b>ZÄHNE</b>", "1000 teeth", "third"]
    ids = [calls.finished(api, calls.submit(api, scan, name=name))["id"] for name in names]

    def listed(**query):
        return [job["id"] for job in ok(api.get("/jobs", params=query))["items"]]

    assert listed() == listed(scan_id=scan, state="succeeded") == ids[::-1]
    assert listed(limit=1, offset=1) == [ids[1]]
    assert listed(q="100%") == listed(q="zähne") == [ids[0]]
    assert "<" not in api.get(f"/jobs/{ids[0]}/result").headers["Content-Disposition"]
    ok(api.patch(f"/scans/{scan}", json={"name": "molar"}))
    assert ok(api.patch(f"/jobs/{ids[2]}", json={"name": "best"}))["scan_name"] == "molar"
    assert listed(q="BEST") == [ids[2]]

    ok(api.delete(f"/scans/{scan}"), 204)
    assert calls.volume(api, ids[0]).shape == (64, 64)
    for job_id in ids:
        ok(api.delete(f"/jobs/{job_id}"), 204)
    assert ok(api.get("/session"))["user"]["used_bytes"] == 0
    assert not {scan, *ids} & {path.name for path in server.data_dir.glob("*/*")}


@embedded_only
def test_slices_ranges_and_formats_of_a_volume(api):
    cone = simulate(beam="cone", size=32, slices=12, views=24)
    spec = cone.spec | {"method": {"name": "fbp"}}
    spec["volume"] = spec["volume"] | {"shape": [12, 30, 32]}
    job_id = calls.finished(api, calls.submit(api, calls.upload(api, cone.sinogram), spec))["id"]
    volume, url = calls.volume(api, job_id), f"/jobs/{job_id}"

    for axis, name in enumerate("zyx"):
        np.testing.assert_array_equal(calls.image(api.get(f"{url}/slices/{name}/7")), volume.take(7, axis))
        assert api.get(f"{url}/slices/{name}/{volume.shape[axis]}").status_code == 422
    np.testing.assert_array_equal(calls.image(api.get(f"{url}/preview?max_size=16")), volume[6, ::2, ::2])
    part = api.get(f"{url}/result", headers={"Range": "bytes=-400"})
    assert (part.status_code, part.content) == (206, volume.tobytes()[-400:])
    np.testing.assert_array_equal(
        tifffile.imread(io.BytesIO(api.get(f"{url}/result?format=tiff").content)), volume
    )
    for entry in ok(api.get("/about"))["formats"]:
        response = api.get(f"{url}/result", params={"format": entry["name"]}).raise_for_status()
        assert response.headers["Content-Disposition"].endswith(f'{entry["extension"]}"')
    assert ok(api.get(f"{url}/result?format=jpeg"), 422)["field"] == "format"


@embedded_only
def test_the_sample_runs_with_its_own_geometry(api):
    scan = ok(api.post("/scans/sample"), 201)
    job = calls.finished(api, calls.submit(api, scan["id"], {"method": {"name": "sart", "sweeps": 5}}))
    assert job["snr_db"] > 6
    assert job["spec"]["geometry"] == scan["spec"]["geometry"]


@embedded_only
def test_a_job_that_fails_says_why_and_the_worker_goes_on(api):
    scan = calls.upload(api)
    diverging = SMALL.spec | {"method": {"name": "sirt", "alpha": 1e6, "sweeps": 50}}
    failed = calls.finished(api, calls.submit(api, scan, diverging), "failed")
    assert "method.alpha" in failed["error"]
    assert failed["bytes"] == 0
    calls.finished(api, calls.submit(api, scan))


@embedded_only
def test_running_out_of_memory_fails_the_job_with_advice_and_the_worker_goes_on(server, api):
    scan = calls.upload(api)
    calls.finished(api, calls.submit(api, scan))
    [compute] = server.processes("compute")
    compute.rlimit(psutil.RLIMIT_DATA, (compute.memory_info().data + 2**25,) * 2)
    failed = calls.finished(api, calls.submit(api, scan, QUICK | {"volume": calls.finer(80)}), "failed")
    assert "out of memory" in failed["error"] and "fewer slices" in failed["error"]
    calls.finished(api, calls.submit(api, scan))


def test_a_job_answers_a_question_as_the_library_does(api):
    scan_id = calls.upload(api)
    asked = calls.finished(
        api, calls.submit(api, scan_id, question={"kind": "detectability", "contrasts": [1]})
    )
    ours = trex_core.detectability(SMALL.sinogram, QUICK, contrasts=[1], device="cpu")
    assert asked["result"]["answer"] == ours.answer.model_dump(mode="json")
    np.testing.assert_array_equal(calls.volume(api, asked["id"]), ours.images)
    refused = api.post("/jobs", json={"scan_id": scan_id, "spec": QUICK, "question": {"kind": "study"}})
    assert "needs a dense scan" in ok(refused, 422)["detail"]

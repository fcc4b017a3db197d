"""A bad file, a cancelled job and a long queue lose nothing."""

import numpy as np
import pytest

from tests.service import calls
from tests.service.calls import CONE, ENDLESS, HALF_TURN, PARALLEL, ok
from tests.service.harness import until

embedded_only = pytest.mark.parametrize("server", ["embedded"], indirect=True)


@embedded_only
@pytest.mark.parametrize("number", [0, 7])
def test_a_truncated_file_can_be_skipped_or_replaced_and_a_reference_added(server, api, tmp_path, number):
    broken = calls.write_series(tmp_path / "bone") / f"view_{number:04}.tif"
    whole = broken.read_bytes()
    broken.write_bytes(whole[:-100])
    with calls.client(server, api) as client:
        (scan,) = client.upload_all(broken.parent)["scans"]

        def inspect(**spec):
            return ok(api.post(f"/scans/{scan['id']}/inspect", json={"spec": HALF_TURN | spec}))

        (finding,) = [one for one in inspect()["findings"] if one["level"] == "error"]
        assert (finding["code"], finding["fix"]) == ("bad_file", [f"bone/{broken.name}"])
        job = calls.finished(
            api, calls.submit(api, scan["id"], HALF_TURN | {"input": {"skip_files": finding["fix"]}})
        )
        skipped = calls.volume(api, job["id"])

        broken.write_bytes(whole)
        np.save(tmp_path / "truth.npy", np.stack([PARALLEL.reference] * 2))
        assert client.add_files(scan["id"], [broken], reference=tmp_path / "truth.npy")["shape"][0] == 30
    spec = HALF_TURN | {"volume": {"shape": [2, 48, 48]}}
    assert calls.finished(api, calls.submit(api, scan["id"], spec))["snr_db"] is not None
    full = calls.volume(api, calls.finished(api, calls.submit(api, scan["id"], HALF_TURN))["id"])
    assert np.corrcoef(full.ravel(), skipped.ravel())[0, 1] > 0.98
    truth = calls.image(api.post(f"/scans/{scan['id']}/image", json={"kind": "reference", "index": 1}))
    np.testing.assert_array_equal(truth, PARALLEL.reference)


@pytest.mark.parametrize("is_cut", [False, True])
def test_a_stopped_job_keeps_its_image_and_says_so(api, is_cut):
    cut = CONE.spec | {"method": {"name": "trex", "sweeps": 300}, "cuts": {"slab_slices": [8]}}
    scan, spec = (CONE, cut) if is_cut else (calls.SMALL, ENDLESS)
    job_id = calls.progressing(api, calls.submit(api, calls.upload(api, scan.sinogram), spec))
    until(lambda: not is_cut or calls.job(api, job_id)["progress"]["slabs_done"], pause=0.01)
    assert ok(api.post(f"/jobs/{job_id}/cancel?keep=true"))["stops"]
    job = calls.finished(api, job_id)
    assert "stopped" in [finding["code"] for finding in job["result"]["findings"]]
    volume = calls.volume(api, job_id)
    volume = volume if is_cut else volume.reshape(64, 10, 64, 10).mean(axis=(1, 3))
    assert np.corrcoef(volume.ravel(), scan.reference.ravel())[0, 1] > 0.7


@embedded_only
def test_a_preview_passes_a_long_job_and_the_wait_of_others_includes_it(api):
    running = calls.progressing(api, calls.submit(api, calls.upload(api), ENDLESS))
    scan = calls.upload(api, CONE.sinogram)
    whole = CONE.spec | {"method": {"name": "fbp"}}
    waiting = calls.submit(api, scan, whole)
    calls.finished(
        api,
        calls.submit(api, scan, whole | {"volume": whole["volume"] | {"slices": {"start": 20, "stop": 21}}}),
    )
    assert calls.job(api, running)["state"] == "running"
    assert calls.job(api, waiting)["wait_seconds"] > 30
    ok(api.post(f"/jobs/{running}/cancel"))
    until(lambda: calls.job(api, waiting)["state"] == "succeeded")

    volume = calls.volume(api, waiting)
    np.testing.assert_array_equal(calls.image(api.get(f"/jobs/{waiting}/maximum/y")), volume.max(axis=1))
    np.testing.assert_allclose(calls.image(api.get(f"/jobs/{waiting}/reduced")), volume, atol=1e-6)

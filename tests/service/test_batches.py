"""Many scans are treated alike, and one that is bad stops no other."""

import csv
import io
import secrets
import zipfile

import numpy as np
import pytest

from tests.service import calls
from tests.service.calls import HALF_TURN, QUICK, SMALL, ok

embedded_only = pytest.mark.parametrize("server", ["embedded"], indirect=True)


def test_a_batch_locks_weight_curve_and_range_and_passes_over_a_bad_scan(server, api):
    noise = np.random.default_rng(0).normal(0, 0.03, SMALL.sinogram.shape).astype(np.float32)
    sinograms = [SMALL.sinogram[:20], SMALL.sinogram, 1.5 * SMALL.sinogram + noise]
    listed = SMALL.spec["geometry"] | {"angles_deg": list(range(0, 360, 15))}
    scans = [calls.upload(api, sinogram) for sinogram in sinograms]
    ok(api.patch(f"/scans/{scans[1]}", json={"name": '=SUM(A1), "é"'}))
    with calls.client(server, api) as client:
        preset = client.save_preset("study", SMALL.spec | {"geometry": listed}, keep=["angles", "distances"])
        batch = client.submit_batch(scans, preset_id=preset["id"], lock=["weight", "hardening", "range"])
        batch = client.wait_for_batch(batch["id"])
        table = list(csv.DictReader(io.StringIO(client.batch_table(batch["id"]))))
    assert [job["state"] for job in batch["jobs"]] == ["failed", "succeeded", "succeeded"]
    first, second = (calls.job(api, one)["result"]["spec"] for one in batch["job_ids"][1:])
    assert first["method"] == second["method"] and first["method"]["chosen"]["weight"] > 0
    assert first["output"]["range"] == second["output"]["range"]
    assert first["preprocess"]["beam_hardening"] == second["preprocess"]["beam_hardening"] != "auto"
    alone = calls.finished(api, calls.submit(api, scans[2], SMALL.spec))["result"]["spec"]
    assert alone["method"]["chosen"] != second["method"]["chosen"]
    assert table[0]["error"] and table[1]["scan"] == """'=SUM(A1), "é\""""
    assert float(table[2]["weight"]) == first["method"]["chosen"]["weight"]

    bundle = zipfile.ZipFile(
        io.BytesIO(api.get("/results", params={"job_id": batch["job_ids"][1:], "format": "npy"}).content)
    )
    volumes = [np.load(bundle.open(name)) for name in bundle.namelist() if name.endswith(".npy")]
    np.testing.assert_array_equal(volumes, [calls.volume(api, one) for one in batch["job_ids"][1:]])
    ok(api.delete(f"/batches/{batch['id']}"), 204)
    assert (ok(api.get("/jobs"))["total"], ok(api.get("/scans"))["total"]) == (1, 3)


def test_a_batch_is_cancelled_whole_and_a_retry_makes_no_second(api):
    body = {"scan_ids": [calls.upload(api)] * 4, "spec": calls.ENDLESS}
    batch, again = (ok(api.post("/batches", json=body, headers={"Idempotency-Key": "k"}), 202) for _ in "12")
    assert batch["job_ids"] == again["job_ids"]
    assert ok(api.post(f"/batches/{batch['id']}/cancel"))["counts"]["cancelled"] == 4
    assert "12" in ok(api.post("/batches", json=body | {"scan_ids": body["scan_ids"] * 4}), 429)["detail"]


def test_a_preset_holds_choices_and_the_lab_may_use_but_not_change_it(server, new_user):
    ann, bob = new_user(), new_user()
    resolved = calls.finished(ann, calls.submit(ann, calls.upload(ann)))["result"]["spec"]
    saved = ok(ann.post("/presets", json={"name": "bone", "spec": resolved, "for_lab": True}), 201)
    assert saved["spec"]["method"]["sweeps"] == 4 and not {"geometry", "cuts", "version"} & set(saved["spec"])
    assert saved in ok(bob.get("/presets"))
    assert bob.delete(f"/presets/{saved['id']}").status_code in (403, 404)
    replaced = ok(ann.post("/presets", json={"name": "bone", "spec": QUICK, "keep": ["angles"]}), 201)
    assert list(replaced["spec"]["geometry"]) == ["angles_deg"]
    assert not [preset for preset in ok(bob.get("/presets")) if preset["owner"] == saved["owner"]]


@embedded_only
def test_a_folder_of_scans_becomes_several_by_upload_import_and_command(server, api, import_dir, tmp_path):
    study = import_dir / secrets.token_hex(4)
    for name in ("bone 1", "bone 10", "bone 2"):
        calls.write_series(study / name)
    with calls.client(server, api) as client:
        for made in (client.import_all([f"scanner/{study.name}"]), client.upload_all(study)):
            assert [(scan["name"], scan["shape"]) for scan in made["scans"]] == [
                (name, [30, 2, calls.PARALLEL.sinogram.shape[1]]) for name in ("bone 1", "bone 2", "bone 10")
            ]
        assert client.search("scans", sort="-name")[0]["name"] == "bone 2"
        client.save_preset("quick", HALF_TURN, keep=["angles", "distances"])
    (study / "bone 2" / "view_0003.tif").write_bytes(b"II*\0")
    token = api.headers["Authorization"].split()[1]
    ran = server.run(
        "batch", study, "--preset", "quick", "-o", tmp_path, "--url", server.url, TREX_TOKEN=token
    )
    assert ran.returncode == 1 and "error: bone 2:" in ran.stderr and "view_0003.tif" in ran.stderr
    assert len(list(tmp_path.glob("bone-1*.tif"))) == 2 and (tmp_path / "batch.csv").exists()

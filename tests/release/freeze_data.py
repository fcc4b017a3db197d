"""Freezes a data directory that a release wrote: `python -m tests.release.freeze_data VERSION PATH_OF_TREX`.

Run it once for each new format, and commit the archive. Its server was killed in the middle of a job.
"""

import json
import shutil
import sqlite3
import sys
import tarfile
import tempfile
from contextlib import closing
from pathlib import Path

from tests.service import calls
from tests.service.harness import Service, until
from trex_core.simulation import simulate

FAN, CONE = simulate(size=32, views=12), simulate(beam="cone", size=16, slices=32, views=8)
SART = FAN.spec | {"method": {"name": "sart", "sweeps": 3}}


def _lab_records(api, scan_id, job_id):
    """What some addresses answer, after a preset, a batch and shares have been made."""
    preset = api.post(
        "/presets", json={"name": "bones", "spec": SART, "keep": ["angles", "distances"]}
    ).json()
    batch = api.post(
        "/batches", json={"scan_ids": [scan_id], "preset_id": preset["id"], "lock": ["range"]}
    ).json()
    api.put(f"/jobs/{job_id}/shares/admin").raise_for_status()
    api.post(f"/batches/{batch['id']}/links", json={"days": 366}).raise_for_status()
    answers = {path: api.get(path).json() for path in ("/presets", f"/jobs/{job_id}/shares")}
    return answers | {
        f"/batches/{batch['id']}": {key: batch[key] for key in ("name", "job_ids", "spec", "lock")}
    }


def freeze(version, trex):
    with tempfile.TemporaryDirectory() as folder:
        settings = {"checkpoint_seconds": 0.001, "admin_token": "an-admin-token-of-the-tests"}
        with Service(folder, "--device", "cpu", trex=[trex], **settings) as server:
            token = server.add_user("ann", quota_bytes=10**9)
            api = server.client(token)
            fan, cone = calls.upload(api, FAN.sinogram, FAN.reference), calls.upload(api, CONE.sinogram)
            done = calls.finished(api, calls.submit(api, fan, SART, name="Zähne"))
            long = CONE.spec | {"method": {"name": "trex", "sweeps": 600}}
            if version != "0.1.0":
                long |= {"cuts": {"slab_slices": [8]}}
            running = calls.submit(api, cone, long)
            saved = "1/checkpoint.npz" if version == "0.1.0" else "work/2.json"
            until((server.data_dir / "jobs" / running / saved).exists, pause=0.002)
            for process in server.processes("compute"):
                process.suspend()
            queued, cancelled = calls.submit(api, fan, SART), calls.submit(api, fan, SART)
            api.post(f"/jobs/{cancelled}/cancel").raise_for_status()
            facts = {"token": token, "done": done, "unfinished": [running, queued], "cancelled": cancelled}
            facts |= {
                "events": list(calls.events(api, done["id"])),
                "scans": api.get("/scans").json()["items"],
            }
            facts["volume"] = calls.volume(api, done["id"]).tolist()
            if version not in ("0.1.0", "0.2.0"):
                facts["answers"] = _lab_records(api, fan, done["id"])
            for process in server.family():
                process.kill()
        data = server.data_dir
        with closing(sqlite3.connect(data / "trex.db")) as database, database:
            database.execute("UPDATE workers SET host = 'scanner'")
            database.commit()
            database.execute("VACUUM")
        (data / "ballast").unlink(missing_ok=True)
        shutil.rmtree(data / "tmp")
        (data / "facts.json").write_text(json.dumps(facts))
        with tarfile.open(Path(__file__).parent / version / "data.tar.xz", "x:xz") as archive:
            archive.add(data, "data")


if __name__ == "__main__":
    freeze(*sys.argv[1:])

"""The REST calls that many tests make."""

import io
import json

import numpy as np
import tifffile

from tests.service.harness import until
from trex_client import Client
from trex_core.simulation import simulate

SMALL = simulate(size=64, views=24)
CONE = simulate("grains", beam="cone", size=32, slices=48, views=12)
QUICK = SMALL.spec | {"method": {"name": "sart", "sweeps": 4}}
FINAL = ("succeeded", "failed", "cancelled")


def finer(factor):
    return {"shape": [64 * factor] * 2, "voxel_mm": SMALL.spec["volume"]["voxel_mm"] / factor}


PARALLEL = simulate(beam="parallel", size=48, views=30)
HALF_TURN = {
    "geometry": {"beam": "parallel", "angles_deg": {"start": 0, "step": 6}},
    "method": {"name": "fbp"},
}

# It takes minutes, and so is still running whenever a test looks.
ENDLESS = SMALL.spec | {"volume": finer(10), "method": {"name": "sart", "sweeps": 10_000}}


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def ok(response, status=200):
    assert response.status_code == status, response.text
    return response.json() if response.content else None


def upload(api, sinogram=SMALL.sinogram, reference=None):
    files = [("files", ("scan.npy", npy(sinogram)))]
    if reference is not None:
        files.append(("reference", ("truth.npy", npy(reference))))
    return ok(api.post("/scans", files=files), 201)["id"]


def submit(api, scan_id, spec=QUICK, **fields):
    return ok(api.post("/jobs", json={"scan_id": scan_id, "spec": spec, **fields}), 202)["id"]


def job(api, job_id):
    return ok(api.get(f"/jobs/{job_id}"))


def finished(api, job_id, state="succeeded"):
    until(lambda: job(api, job_id)["state"] in FINAL, 300, 0.1)
    found = job(api, job_id)
    assert found["state"] == state, found["error"]
    return found


def progressing(api, job_id):
    until(lambda: job(api, job_id)["progress"], 300)
    return job_id


def volume(api, job_id):
    return np.load(io.BytesIO(api.get(f"/jobs/{job_id}/result?format=npy").raise_for_status().content))


def image(response):
    shape = [int(size) for size in response.raise_for_status().headers["X-Shape"].split(",")]
    return np.frombuffer(response.content, "<f4").reshape(shape)


def events(api, job_id, **headers):
    """(id, kind, data) of each event, as it arrives."""
    with api.stream("GET", f"/jobs/{job_id}/events", headers=headers) as response:
        assert response.raise_for_status().headers["Content-Type"].startswith("text/event-stream")
        fields = {}
        for line in response.iter_lines():
            if line:
                fields.update([line.split(": ", 1)])
            elif "data" in fields:
                yield fields.get("id"), fields["event"], json.loads(fields["data"])
                fields = {}


def ended_exactly_once(api, job_id, sweeps=None):
    """Whether the job's history has one end, at its end, and each sweep once, or each slab of a cut job."""
    history = list(events(api, job_id))
    ends = [event for event in history if event[1] == "state" and event[2]["state"] in FINAL]
    if sweeps is None:
        steps = [data for _, kind, data in history if kind == "progress"]
        done, fractions = (
            [step["slabs_done"] for step in steps],
            [round(step["fraction"], 9) for step in steps],
        )
        is_in_order = done == sorted(done) and fractions == sorted(fractions) and fractions[-1] == 1
        return ends == history[-1:] and is_in_order and {*done, 0} == set(range(steps[-1]["slabs"] + 1))
    reported = [data["sweep"] for _, kind, data in history if kind == "progress"]
    return ends == history[-1:] and reported == list(range(1, sweeps + 1))


def write_series(folder, views=PARALLEL.sinogram, first=0):
    """A scanner's folder: a file to a view, two rows each."""
    folder.mkdir(parents=True, exist_ok=True)
    for number, view in enumerate(views, first):
        tifffile.imwrite(folder / f"view_{number:04}.tif", np.stack([view] * 2).astype(np.float32))
    return folder


def client(server, api):
    return Client(server.url, api.headers["Authorization"].split()[1])


def name_of(api):
    return ok(api.get("/session"))["user"]["name"]

"""How the service answers under load, with a large upload and a large volume, and after a kill.

uv run python -m benchmarks.load [--upload-gb 5]
"""

import argparse
import os
import random
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np
from sqlalchemy import insert

from tests.service import calls
from tests.service.harness import Service, until
from trex_store.settings import Settings
from trex_store.store import Store
from trex_store.tables import Job, JobDetails, new_id

Rows = Iterator[tuple[str, str, str]]
STORED_JOBS, STREAMS, REPEATS = 10_000, 100, 200


def seconds(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def latency(api: httpx.Client, urls: list[str]) -> str:
    times = [seconds(lambda url=url: api.get(url).raise_for_status()) for url in urls]
    median, high = 1000 * np.percentile(times, [50, 95])
    return f"{high:.0f} ms at the 95th percentile (median {median:.0f})"


def overhead(server: Service) -> Rows:
    api, scan = server.api, calls.upload(server.api)

    def added() -> float:
        started = time.perf_counter()
        job_id = calls.submit(api, scan)
        list(calls.events(api, job_id))
        calls.volume(api, job_id)
        return time.perf_counter() - started - calls.job(api, job_id)["result"]["seconds"]

    times = [added() for _ in range(21)][1:]
    yield (
        "Added to a small job, from submit to result",
        f"{np.median(times):.2f} s (worst {max(times):.2f})",
        "1 s",
    )


def clone_jobs(store: Store, job_id: str) -> list[str]:
    """Fill the tables with copies of a real job's rows."""
    ids = [new_id() for _ in range(STORED_JOBS)]
    with store.write() as session:
        job, details = (session.get_one(table, job_id).columns() for table in (Job, JobDetails))
        rows = [job | {"id": id_, "created_at": job["created_at"] - n} for n, id_ in enumerate(ids)]
        session.execute(insert(Job), rows)
        session.execute(insert(JobDetails), [details | {"job_id": id_} for id_ in ids])
    return ids


def load(server: Service) -> Rows:
    api, scan = server.api, calls.upload(server.api)
    ids = clone_jobs(
        Store(Settings(data_dir=server.data_dir)), calls.finished(api, calls.submit(api, scan))["id"]
    )
    running = calls.progressing(api, calls.submit(api, scan, calls.ENDLESS | {"volume": calls.finer(32)}))
    # Half of the streams follow the running job, and half a queued job each.
    queued = [calls.submit(api, scan) for _ in range(STREAMS // 2)]
    watched = queued + [running] * (STREAMS // 2)
    opened: list[str] = []

    def watch(job_id: str) -> None:
        with server.client(server.token) as own, own.stream("GET", f"/jobs/{job_id}/events") as response:
            opened.append(job_id)
            for _ in response.raise_for_status().iter_raw():
                pass

    with ThreadPoolExecutor(STREAMS) as pool:
        streams = [pool.submit(watch, job_id) for job_id in watched]
        until(lambda: len(opened) == STREAMS)
        state = f"{STORED_JOBS:,} jobs stored, {STREAMS} streams open, one job running"
        yield f"List: {state}", latency(api, ["/jobs"] * REPEATS), "100 ms"
        yield "Search, likewise", latency(api, [f"/jobs?q=scan{n}" for n in range(REPEATS // 4)]), "100 ms"
        asked = random.Random(0).choices(ids[:50] + watched, k=REPEATS)
        yield "Status, likewise", latency(api, [f"/jobs/{job_id}" for job_id in asked]), "100 ms"
        assert calls.job(api, running)["state"] == "running" and not any(stream.done() for stream in streams)
        for job_id in queued:
            api.post(f"/jobs/{job_id}/cancel")
        [compute] = server.processes("compute")
        took = seconds(lambda: (api.post(f"/jobs/{running}/cancel"), compute.wait(10)))
    yield "Cancel, until the computation has ended", f"{took:.2f} s", "2 s"


def slices(server: Service) -> Rows:
    api = server.api
    spec = {"geometry": {"beam": "parallel", "angles_deg": {"step": 22.5}, "center_px": 255.5}}
    spec |= {
        "input": {"kind": "line_integrals", "axes": ["view", "row", "column"]},
        "method": {"name": "fbp"},
    }
    scan = calls.upload(api, np.random.default_rng(0).random((8, 512, 512), np.float32))
    job = calls.finished(api, calls.submit(api, scan, spec | {"volume": {"shape": [512] * 3}}))
    for axis in "zyx":
        urls = [f"/jobs/{job['id']}/slices/{axis}/{index}" for index in range(0, 512, 4)]
        yield f"A slice of a 512³ volume along {axis}", latency(api, urls), "100 ms"
    api.delete(f"/jobs/{job['id']}")


def upload(server: Service, gigabytes: float) -> Rows:
    [process] = server.processes("api")
    block, blocks = os.urandom(10**6), int(gigabytes * 1000)
    sizes = [process.memory_info().rss]

    def body() -> Iterator[bytes]:
        for name, content in (("scan.npy", [calls.npy(calls.SMALL.sinogram)]), ("raw.bin", [block] * blocks)):
            yield b"--edge\r\n"
            yield f'Content-Disposition: form-data; name="files"; filename="{name}"\r\n\r\n'.encode()
            for piece in content:
                sizes.append(process.memory_info().rss)
                yield piece
            yield b"\r\n"
        yield b"--edge--\r\n"

    started = time.perf_counter()
    response = server.api.post(
        "/scans", content=body(), headers={"Content-Type": "multipart/form-data; boundary=edge"}
    )
    pace = blocks / (time.perf_counter() - started)
    server.api.delete(f"/scans/{calls.ok(response, 201)['id']}")
    growth = (max(sizes) - sizes[0]) / 1e6
    yield f"Growth of the API in a {gigabytes:g} GB upload", f"{growth:.0f} MB, at {pace:.0f} MB/s", "100 MB"


def recovery(server: Service) -> Rows:
    api = server.api
    job_id = calls.submit(api, calls.upload(api), calls.ENDLESS | {"volume": calls.finer(32)})
    until(lambda: any(server.data_dir.glob(f"jobs/{job_id}/1/checkpoint.npz")))
    server.processes("worker")[0].kill()
    took = seconds(lambda: until(lambda: "resuming from a checkpoint" in server.log))
    api.post(f"/jobs/{job_id}/cancel")
    yield "From SIGKILL of the worker until its job resumes", f"{took:.0f} s", "30 s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--upload-gb", type=float, default=5, help="needs this much room for temporary files")
    options = parser.parse_args()
    print("| measure | result | target |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder, Service(folder, "--device", "cpu") as server:
        for rows in (
            overhead(server),
            upload(server, options.upload_gb),
            slices(server),
            load(server),
            recovery(server),
        ):
            for row in rows:
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()

"""Kills the service's processes at random while jobs flow through, then checks that none is lost or doubled.

uv run python -m benchmarks.faults [--cluster | --partition] [--seed 1 --batches 6]
"""

import argparse
import random
import re
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import numpy as np
import psutil

import trex_core
from benchmarks.namespaces import partitionable_cluster
from tests.service import calls
from tests.service.cluster import Cluster, Postgres
from tests.service.harness import Service, until
from trex_client import Client

FAULTS = {"compute": 16, "worker": 10, "api": 10, "broker": 8, "freeze": 3, "everything": 3}
METHODS = [{"name": name, "sweeps": sweeps} for name in ("trex", "sart") for sweeps in (20, 60, 150)]
SPECS = [calls.SMALL.spec | {"volume": calls.finer(3), "method": method} for method in METHODS]
_CUTS = [
    ({"name": "auto"}, {"slab_slices": [16], "rounds": 2}),
    ({"name": "trex", "sweeps": 20}, {"slab_slices": [8, 16]}),
    ({"name": "fbp"}, {"slab_slices": [8]}),
]
CUT_SPECS = [calls.CONE.spec | {"method": method, "cuts": cuts} for method, cuts in _CUTS]
# Every other job is cut.
JOBS = [
    job
    for whole, cut in zip(SPECS, CUT_SPECS * 2, strict=True)
    for job in ((calls.CONE, cut), (calls.SMALL, whole))
]


def strike(server: Service, fault: str, dice: random.Random, lease: float) -> None:
    if fault == "partition":
        with server.cut_off(dice.randrange(2)):
            time.sleep(lease * 2)
        return
    role = "worker" if fault == "freeze" else fault
    victims = (
        server.family() if fault == "everything" else [dice.choice(until(lambda: server.processes(role)))]
    )
    if fault == "freeze":
        victims += victims[0].children()
    for victim in victims:
        with suppress(psutil.NoSuchProcess):
            victim.suspend() if fault == "freeze" else victim.kill()
    if fault == "freeze":
        time.sleep(lease * 1.5)
        for victim in victims:
            with suppress(psutil.NoSuchProcess):
                victim.resume()
    else:
        until(lambda: not any(victim in server.family() for victim in victims))
    server.start() if fault == "everything" else server.revive()


def run(server: Service, jobs: int, faults: list[str], dice: random.Random, lease: float) -> list[str]:
    """The ids of the jobs. Each fault follows a batch of submissions, some of them still in flight."""
    client = Client(server.url, server.token)
    scans = {id(scan): calls.upload(server.api, scan.sinogram) for scan in (calls.CONE, calls.SMALL)}
    ids: list[str] = []
    with ThreadPoolExecutor(2) as pool:
        for fault, numbers in zip(faults, np.array_split(range(jobs), len(faults)), strict=True):
            orders = [JOBS[number % len(JOBS)] for number in numbers]
            batch = [pool.submit(client.submit, scans[id(scan)], spec) for scan, spec in orders]
            first = batch[0].result()["id"]
            until(lambda first=first: client.job(first)["state"] != "queued", 300)
            time.sleep(dice.uniform(0, 0.4))
            strike(server, fault, dice, lease)
            ids += [submission.result()["id"] for submission in batch]
    for job_id in ids:
        until(lambda job_id=job_id: client.job(job_id)["state"] in calls.FINAL, 300)
    return ids


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--lease", type=float, default=2, help="seconds; shorter than the default, to save time"
    )
    parser.add_argument("--cluster", action="store_true", help="on PostgreSQL and Redis, with two workers")
    parser.add_argument("--batches", type=int, default=1, help="each with a new server and the next seed")
    parser.add_argument(
        "--partition",
        action="store_true",
        help="as --cluster, each worker in a network namespace; needs root",
    )
    options = parser.parse_args()
    if not 0 < options.kills <= options.jobs:
        parser.error("--kills must be from 1 to --jobs")
    truths = [trex_core.reconstruct(scan.sinogram, spec, device="cpu").volume for scan, spec in JOBS]
    print("| seed | jobs | faults | jobs resumed | slabs redone | lost | doubled | other volume | seconds |")
    print("|---|---|---|---|---|---|---|---|---|")
    return sum(
        run_batch(options, seed, truths) for seed in range(options.seed, options.seed + options.batches)
    )


def run_batch(options: argparse.Namespace, seed: int, truths: list[np.ndarray]) -> bool:
    """Whether anything went wrong."""
    dice, odds = random.Random(seed), FAULTS | ({"partition": 25} if options.partition else {})
    faults = dice.choices(list(odds), list(odds.values()), k=options.kills)
    settings = {"lease_seconds": options.lease, "checkpoint_seconds": 0.05, "threads": 1}
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        if options.partition:
            server = stack.enter_context(partitionable_cluster(folder, **settings))
        elif options.cluster:
            server = stack.enter_context(Cluster(folder, stack.enter_context(Postgres()), **settings))
        else:
            server = stack.enter_context(Service(folder, "--device", "cpu", **settings))
        started = time.perf_counter()
        ids = run(server, options.jobs, faults, dice, options.lease)
        seconds = time.perf_counter() - started
        api, tally = server.api, Counter[str]()
        for number, job_id in enumerate(ids):
            job, spec = calls.job(api, job_id), JOBS[number % len(JOBS)][1]
            tally["interrupted"] += job["attempts"] > 1
            if job["state"] != "succeeded":
                tally["lost"] += 1
                print(job["error"], file=sys.stderr)
                continue
            sweeps = None if "cuts" in spec else spec["method"]["sweeps"]
            tally["wrong"] += not np.array_equal(calls.volume(api, job_id), truths[number % len(JOBS)])
            tally["doubled"] += not calls.ended_exactly_once(api, job_id, sweeps)
        tally["doubled"] += api.get("/jobs").json()["total"] - len(set(ids))
        again = len(re.findall(r'"task started", "job": "\w+", "attempt": (?!1,)', server.log))

    kinds = ", ".join(f"{count} {fault}" for fault, count in Counter(faults).most_common())
    counts = [tally["interrupted"], again, tally["lost"], tally["doubled"], tally["wrong"]]
    print(f"| {seed} | {len(ids)} | {kinds} | {' | '.join(map(str, counts))} | {seconds:.0f} |", flush=True)
    return any(tally[fault] for fault in ("lost", "doubled", "wrong"))


if __name__ == "__main__":
    sys.exit(main())

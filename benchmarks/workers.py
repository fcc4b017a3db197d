"""One cut job on one and on two workers of one thread each: python -m benchmarks.workers"""

import argparse
import tempfile
import time

import numpy as np

from tests.service import calls
from tests.service.harness import Service, until
from trex_core.simulation import simulate


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=256)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--slices", type=int, default=256)
    options = parser.parse_args()
    scan = simulate("grains", beam="cone", size=options.size, slices=options.slices, views=30)
    seconds, volumes = [], []
    with (
        tempfile.TemporaryDirectory() as folder,
        Service(folder, "--no-worker", threads=1, cut_above=options.size**2 * options.slices * 15) as server,
    ):
        api = server.api
        scan_id, small = calls.upload(api, scan.sinogram), calls.upload(api, calls.CONE.sinogram)
        for count in (1, 2):
            server.launch("worker", "--device", "cpu")
            until(lambda count=count: len(api.get("/status").json()["workers"]) == count)
            calls.finished(api, calls.submit(api, small, calls.CONE.spec))  # loads the kernels
            started = time.perf_counter()
            job_id = calls.submit(api, scan_id, scan.spec | {"method": {"name": options.method}})
            slabs = [data["slabs"] for _, kind, data in calls.events(api, job_id) if kind == "progress"][-1]
            seconds.append(time.perf_counter() - started)
            volumes.append(calls.volume(api, job_id))
            print(f"{count} worker(s), {slabs} slabs in all passes: {seconds[-1]:.1f} s", flush=True)
    print(f"{seconds[0] / seconds[1]:.2f} times as fast; the same bits: {np.array_equal(*volumes)}")


if __name__ == "__main__":
    main()

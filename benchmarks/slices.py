"""Time from a move of the slider to the drawn slice, in Chromium, along each axis."""

import argparse
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from benchmarks.timing import duration, print_table
from tests.browser.dashboard import Dashboard
from tests.service.harness import Service, until

# Jumps land on slices that were neither seen nor fetched ahead.
_STEP = """async ([axis, jump]) => {
    const pane = document.querySelectorAll(".pane")[axis];
    const slider = pane.querySelector("input");
    const frame = () => new Promise(requestAnimationFrame);
    const times = [];
    for (let step = 0; step < 30; step++) {
        const start = performance.now();
        slider.valueAsNumber += jump;
        slider.dispatchEvent(new Event("input"));
        do await frame(); while (pane.ariaBusy === "true");
        await frame();
        times.push(performance.now() - start);
    }
    return times;
}"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=512)
    parser.add_argument("--folder", help="Keeps the volume, for the next run to use.")
    size, kept = vars(parser.parse_args()).values()
    with (
        tempfile.TemporaryDirectory() as folder,
        Service(kept or folder) as service,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = Dashboard(service, browser.new_page(viewport={"width": 1280, "height": 800}), service.token)
        earlier = tab.api.get("/jobs").json()["items"]
        job = earlier[0]["id"] if earlier else _make_volume(tab, Path(folder, "noise.npy"), size)
        # The first slice along x has a large volume stored again in that order.
        tab.api.get(f"/jobs/{job}/slices/x/0", params={"max_size": 16}, timeout=None)
        until(lambda: size < 300 or list(service.data_dir.glob("jobs/*/cache/by-x.npy")), 3600, 1)
        tab.sign_in()
        tab.go(f"jobs/{job}")
        tab.wait_for_image(2)
        print_table([f"{size}³ volume, one slice", "median", "95th percentile", "CPU time"], _rows(tab))


def _make_volume(tab: Dashboard, scan: Path, size: int) -> str:
    np.save(scan, np.random.default_rng(0).random((8, size, size), "float32"))
    spec = {
        "input": {"kind": "line_integrals", "axes": ["view", "row", "column"]},
        "geometry": {"beam": "parallel", "angles_deg": {"step": 22.5}, "center_px": (size - 1) / 2},
        "volume": {"shape": [size] * 3},
        "method": {"name": "fbp"},
    }
    job = tab.add_job(tab.add_scan([scan]), spec)
    tab.api.get(f"/jobs/{job}/events")
    return job


def _rows(tab: Dashboard) -> Iterator[list[str]]:
    for axis, name in enumerate("zyx"):
        for label, jump in {"next slice": 1, "jump": -7}.items():
            before = _cpu_seconds()
            times = np.array(tab.page.evaluate(_STEP, [axis, jump])) / 1000
            figures = [*np.percentile(times, [50, 95]), (_cpu_seconds() - before) / len(times)]
            yield [f"{name}, {label}", *map(duration, figures)]


def _cpu_seconds() -> float:
    """Of the browser and the server together."""
    return sum(sum(child.cpu_times()[:4]) for child in psutil.Process().children(recursive=True))


if __name__ == "__main__":
    main()

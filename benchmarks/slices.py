"""Time from a move of the slider to the drawn slice, in Chromium, along each axis."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.browser.dashboard import Dashboard
from tests.service.harness import Service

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
    size = parser.parse_args().size
    with tempfile.TemporaryDirectory() as folder, Service(folder) as service, sync_playwright() as playwright:
        scan = Path(folder, "noise.npy")
        np.save(scan, np.random.default_rng(0).random((8, size, size), "float32"))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = Dashboard(service, browser.new_page(viewport={"width": 1280, "height": 800}), service.token)
        spec = {
            "input": {"kind": "line_integrals", "axes": ["view", "row", "column"]},
            "geometry": {"beam": "parallel", "angles_deg": {"step": 22.5}, "center_px": (size - 1) / 2},
            "volume": {"shape": [size] * 3},
            "method": {"name": "fbp"},
        }
        job = tab.add_job(tab.add_scan([scan]), spec)
        tab.api.get(f"/jobs/{job}/events")
        tab.sign_in()
        tab.go(f"jobs/{job}")
        tab.wait_for_image(2)
        print(f"| {size}³, ms a slice | median | 95th percentile |\n|---|---|---|")
        for axis, name in enumerate("zyx"):
            for label, jump in {"next slice": 1, "jump": -7}.items():
                median, tail = np.percentile(tab.page.evaluate(_STEP, [axis, jump]), [50, 95])
                print(f"| {name}, {label} | {median:.0f} | {tail:.0f} |")


if __name__ == "__main__":
    main()

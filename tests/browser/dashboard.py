"""A browser tab on the dashboard, with the steps that several tests take."""

import io
import os
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import expect

AXE = Path(__file__).parents[2] / "frontend/node_modules/axe-core/axe.min.js"
# The first job of a checkout compiles the kernels.
PATIENCE_MS = int(os.environ.get("TREX_TEST_PATIENCE_MS", 120_000))
# It takes minutes, on a scan without a reference.
ENDLESS = {"volume": {"shape": [640, 640], "voxel_mm": 0.01}, "method": {"name": "sart", "sweeps": 10_000}}


class Dashboard:
    def __init__(self, service, page, token):
        self.service, self.page, self.token = service, page, token
        self.api = service.client(token)
        self.errors = []
        self.tolerated = []
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("request", self._check_origin)

    def _check_origin(self, request):
        if not request.url.removeprefix("blob:").startswith((self.service.url, "data:")):
            self.errors.append(f"reached outside for {request.url}")

    def go(self, path):
        self.page.goto(f"{self.service.url}/#/{path}")

    def sign_in(self):
        self.go(f"sign-in?token={self.token}")
        expect(self.page.get_by_role("heading", name="Reconstruct a scan")).to_be_visible()

    @property
    def open_id(self):
        """The scan or job in the address."""
        return self.page.url.split("?")[0].rsplit("/", 1)[-1]

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def type(self, label, text):
        control = self.page.get_by_label(label, exact=True)
        control.fill(text)
        control.press("Enter")

    def choose(self, button, paths):
        with self.page.expect_file_chooser() as chooser:
            self.press(button)
        chooser.value.set_files(paths)

    def drop(self, *paths):
        """Drag files or folders from the desktop onto the page."""
        session = self.page.context.new_cdp_session(self.page)
        data = {"items": [], "files": [str(path) for path in paths], "dragOperationsMask": 1}
        for step in ("dragEnter", "dragOver", "drop"):
            session.send("Input.dispatchDragEvent", {"type": step, "x": 300, "y": 300, "data": data})

    def drag(self, image, start, end):
        """Between two points, each in shares of the largest square in the image's middle."""
        box = image.bounding_box()
        side, mouse = min(box["width"], box["height"]), self.page.mouse
        for (x, y), act in ((start, mouse.down), (end, mouse.up)):
            middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
            mouse.move(middle[0] + (x - 0.5) * side, middle[1] + (y - 0.5) * side, steps=3)
            act()

    def tick(self, name):
        self.page.get_by_role("checkbox", name=name).check()

    def download(self, control):
        with self.page.expect_download() as download:
            control.click()
        return download.value.path()

    def sees(self, text):
        expect(self.page.get_by_text(text).locator("visible=true").first).to_be_visible()

    def wait_for_state(self, state):
        expect(self.page.locator(".page-header .badge")).to_contain_text(state)

    def wait_for_image(self, pane=0):
        """Until the pane's canvas shows many shades."""
        self.page.wait_for_function(
            """(pane) => {
                const canvas = document.querySelectorAll(".pane-image")[pane];
                if (!canvas?.width) return false;
                const row = canvas.getContext("2d").getImageData(0, canvas.height * 0.45, canvas.width, 1);
                return new Set(row.data).size > 12;
            }""",
            arg=pane,
            polling=100,
        )

    def add_scan(self, paths, name="scan"):
        files = [("reference" if "reference" in p.name else "files", (p.name, p.read_bytes())) for p in paths]
        return self.api.post("/scans", files=files, data={"name": name}).raise_for_status().json()["id"]

    def add_job(self, scan_id, spec, name="job"):
        body = {"scan_id": scan_id, "spec": spec, "name": name}
        return self.api.post("/jobs", json=body).raise_for_status().json()["id"]

    def job(self, job_id):
        return self.api.get(f"/jobs/{job_id}").raise_for_status().json()

    def volume(self, job_id):
        answer = self.api.get(f"/jobs/{job_id}/result", params={"format": "npy"}).raise_for_status()
        return np.load(io.BytesIO(answer.content))

    def audit(self):
        """Fail on any serious or critical finding of axe-core, or on a page wider than its window."""
        if folder := os.environ.get("TREX_TEST_SCREENSHOTS"):
            self.page.screenshot(path=Path(folder, f"{time.time_ns()}.png"), full_page=True)
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(AXE.read_text())
        found = self.page.evaluate("axe.run({resultTypes: ['violations'], preload: false})")["violations"]
        serious = [one for one in found if one["impact"] in ("serious", "critical")]
        assert [(one["id"], node["html"]) for one in serious for node in one["nodes"]] == []
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")

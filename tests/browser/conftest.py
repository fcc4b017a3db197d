import itertools
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.dashboard import AXE, PATIENCE_MS, Dashboard
from tests.service.harness import Service
from trex_core.simulation import simulate

_numbers = itertools.count()


# Playwright runs an event loop, which must be gone before other folders' tests start their own.
@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if not chromium or not AXE.exists():
        pytest.skip("needs chromium on PATH, and `npm ci` in frontend/")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--enable-unsafe-swiftshader"])


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    for name in ("scanner", "exports"):
        (folder / name).mkdir()
    with Service(
        folder, import_dirs=folder / "scanner", export_dir=folder / "exports", watch_seconds=0.3
    ) as running:
        yield running


@pytest.fixture
def visit(browser, service):
    """Opens a browser of its own for a new user. Any console error fails the test."""
    opened = []

    def open_browser(*, admin=False, signed_in=True, **options):
        token = service.add_user(f"user{next(_numbers)}", admin=admin)
        options = {"viewport": {"width": 1280, "height": 800}, "reduced_motion": "reduce", **options}
        context = browser.new_context(**options)
        context.set_default_timeout(PATIENCE_MS)
        opened.append(Dashboard(service, context.new_page(), token))
        if signed_in:
            opened[-1].sign_in()
        return opened[-1]

    yield open_browser
    for tab in opened:
        tab.page.context.close()
    for job in service.api.get("/jobs", params={"state": ["queued", "running"], "all": True}).json()["items"]:
        service.api.post(f"/jobs/{job['id']}/cancel")
    assert [e for tab in opened for e in tab.errors if not any(word in e for word in tab.tolerated)] == []


@pytest.fixture
def tab(visit):
    return visit()


@pytest.fixture(scope="session")
def fan_files(tmp_path_factory):
    """A small scan, its reference and its spec."""
    return simulate(size=64, views=24).save(tmp_path_factory.mktemp("fan"))


@pytest.fixture(scope="session")
def cone():
    return simulate(beam="cone", size=32, slices=20, views=40, photons=None)

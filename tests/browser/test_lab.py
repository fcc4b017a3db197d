"""A study of several specimens, and the colleagues who look at it."""

import csv
import re
import zipfile

import numpy as np
from playwright.sync_api import expect

from tests.browser.dashboard import ENDLESS
from tests.service import calls
from tests.service.harness import until

FBP = {"method": {"name": "fbp"}}


def test_a_folder_of_specimens_becomes_a_batch_that_a_link_and_a_colleague_can_read(visit, tmp_path):
    tab, colleague, guest = visit(), visit(), visit(signed_in=False)
    for name in ("bone 1", "bone 2", "bone 3"):
        calls.write_series(tmp_path / "study" / name)
    (tmp_path / "study/bone 3/view_0003.tif").write_bytes(b"II*\0")
    tab.drop(tmp_path / "study")
    tab.sees("These look like 3 scans")
    tab.audit()
    tab.press("Upload")
    tab.sees("3 ticked")
    listing = tab.page.url

    tab.page.get_by_role("link", name="bone 1").click()
    tab.press("30 views over 180°")
    tab.press("No, it stops a step short, in steps of 6°")
    tab.page.get_by_role("radio", name="Fast").check()
    tab.press("Settings")
    tab.press("Save as a preset…")
    tab.tick("Angles and path")
    tab.audit()
    tab.type("Name", "bones")
    tab.sees("Saved the preset bones")

    tab.page.goto(listing)
    tab.press("Run as a batch…")
    tab.page.get_by_label("Preset").select_option(label="bones")
    tab.tick("The grey range")
    tab.audit()
    tab.type("Name", "study")
    tab.sees("2 done, 1 failed")
    expect(tab.page.locator(".specimen").last).to_contain_text("view_0003.tif")
    expect(tab.page.get_by_role("img", name="Middle slice")).to_have_count(2)
    tab.audit()
    table = tab.download(tab.page.get_by_role("button", name="Table as CSV")).read_text("utf-8-sig")
    assert [row["state"] for row in csv.DictReader(table.splitlines())] == [
        "succeeded",
        "succeeded",
        "failed",
    ]

    tab.press("More actions")
    tab.press("Share…")
    tab.type("Colleague’s user name", calls.name_of(colleague.api))
    tab.press("Make a link")
    guest.page.goto(tab.page.locator("dialog pre").inner_text())
    tab.audit()
    colleague.go("batches")
    colleague.page.get_by_role("link", name="study").click()
    for reader in (colleague, guest):
        reader.page.get_by_role("link", name="bone 2").click()
        reader.wait_for_image()
        expect(reader.page.get_by_role("button", name="More actions")).to_have_count(0)
    assert "key" not in guest.page.url
    guest.audit()
    guest.tolerated.append("401")
    tab.page.get_by_role("button", name="Withdraw: Anyone").click()
    expect(tab.page.get_by_role("button", name="Withdraw")).to_have_count(1)
    guest.page.get_by_role("link", name="Its batch").click()
    guest.sees("expired or been withdrawn")

    tab.go("jobs?sort=name")
    expect(tab.page.locator("td.wide")).to_have_text(["bone 1", "bone 2", "bone 3"])
    tab.press("Tick all")
    tab.audit()
    tab.press("Download…")
    bundle = tab.download(tab.page.get_by_role("button", name="Download", exact=True))
    assert sum(name.endswith(".tif") for name in zipfile.ZipFile(bundle).namelist()) == 2
    tab.press("Delete…")
    tab.press("Delete")
    tab.sees("No jobs yet")


def test_a_bad_file_is_replaced_and_a_preset_shows_what_it_changes(tab, tmp_path):
    broken = calls.write_series(tmp_path / "bone") / "view_0005.tif"
    whole = broken.read_bytes()
    broken.write_bytes(whole[:-100])
    preset = {"name": "quick", "spec": calls.HALF_TURN, "keep": ["angles", "distances"]}
    tab.api.post("/presets", json=preset).raise_for_status()
    tab.drop(broken.parent)
    tab.press("Upload")
    tab.sees("Skip it")
    tab.audit()
    broken.write_bytes(whole)
    tab.choose("Replace it…", [broken])
    expect(tab.page.get_by_text("Skip it")).to_have_count(0)
    tab.press("Settings")
    tab.press("Use a preset…")
    tab.press("quick")
    tab.sees("Automatic → FBP")
    tab.press("Take them")
    tab.sees("of memory")
    assert not re.search(r"[a-z]_(mm|deg|px)\b|--[a-z]", tab.page.locator(".panel").text_content())


def test_server_folders_are_imported_and_watched_and_the_end_is_told(visit, service):
    tab = visit(permissions=["notifications"])
    for name in ("a", "b", "c"):
        calls.write_series(service.folder / "scanner/old" / name)
    (service.folder / "scanner/new").mkdir()
    tab.press("Import from the server")
    tab.press("scanner")
    tab.press("old")
    for name in ("a", "c"):
        tab.page.get_by_role("checkbox", name=name, exact=True).check()
    tab.audit()
    tab.press("Import")
    tab.sees("2 ticked")

    preset = {"name": "quick", "spec": calls.HALF_TURN, "keep": ["angles", "distances"]}
    tab.api.post("/presets", json=preset).raise_for_status()
    tab.go("batches")
    tab.press("Watch a folder…")
    tab.press("scanner")
    tab.press("new")
    tab.page.get_by_label("Preset").select_option(label="quick")
    tab.tick("export folder")
    tab.page.get_by_label("Minutes").fill("0,01")
    tab.press("Watch the open folder")
    calls.write_series(service.folder / "scanner/new/tooth")
    tab.sees("1 done")
    tab.audit()
    until(lambda: list(service.folder.glob("exports/*/tooth*.tif")))

    tab.go("")
    tab.page.evaluate("""() => {
        document.hasFocus = () => false;
        window.Notification = class extends EventTarget {
            static permission = "granted";
            constructor(_, { body }) { super(); window.told = body; }
        };
    }""")
    tab.press("Try a sample")
    tab.page.wait_for_function("() => window.told?.endsWith('Automatic is done.')", polling=200)
    tab.page.get_by_role("link", name="Manual").click()
    expect(tab.page.get_by_role("heading", level=1)).to_contain_text("ashboard")


def test_a_job_is_stopped_with_its_image_and_a_failed_download_says_why(tab, fan_files, service):
    job = tab.add_job(tab.add_scan(fan_files[::2]), ENDLESS)
    tab.go(f"jobs/{job}")
    tab.wait_for_image()
    tab.press("Cancel")
    tab.audit()
    tab.press("Stop and keep the image so far")
    tab.wait_for_state("Stopped early")
    tab.sees("this image is unfinished")
    tab.press("Download")
    tab.press("Other formats, grey range, Hounsfield units…")
    tab.page.get_by_label("Format").select_option("npy")
    tab.page.get_by_label("Water").fill("0,02")
    saved = tab.download(tab.page.get_by_role("dialog").get_by_role("button", name="Download"))
    np.testing.assert_allclose(np.load(saved), 1000 * (tab.volume(job) / 0.02 - 1), atol=0.01, rtol=1e-5)

    tab.tolerated.append("404")
    next(service.data_dir.glob(f"jobs/{job}/*/volume.npy")).unlink()
    tab.press("Download")
    tab.page.get_by_role("button", name=".npy").click()
    tab.sees("The download failed: the result is gone")

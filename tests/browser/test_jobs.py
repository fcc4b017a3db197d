import os
import re
import subprocess
import sys

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.dashboard import ENDLESS
from trex_core import simulate

FBP = {"method": {"name": "fbp"}}
PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "color_scheme": "dark"}


def sweeps_shown(tab):
    return int(re.search(r"Sweep (\d+)", tab.page.get_by_text("so far").inner_text())[1])


def value_shown(tab, place):
    readout = tab.page.locator(".readout")
    expect(readout).to_contain_text(place)
    expect(tab.page.locator(".pane[aria-busy=true]")).to_have_count(0)
    tab.page.evaluate("new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)))")
    return float(readout.locator("strong").inner_text().split()[0])


def test_a_job_is_watched_on_a_phone_through_a_reload_and_an_outage_then_cancelled(visit, fan_files):
    tab = visit(**PHONE)
    tab.tolerated.append("ERR_INTERNET_DISCONNECTED")
    scan = tab.add_scan(fan_files[::2])
    running, waiting = tab.add_job(scan, ENDLESS), tab.add_job(scan, FBP)
    tab.go(f"jobs/{running}")
    tab.wait_for_image()
    before = sweeps_shown(tab)
    tab.page.reload()
    tab.wait_for_image()
    assert sweeps_shown(tab) >= before
    expect(tab.page.get_by_role("img", name="Residual by sweep").locator("polyline")).to_be_visible()
    tab.audit()

    tab.go(f"jobs/{waiting}")
    tab.sees("Next in the queue")
    tab.sees(re.compile(r"With the queue, it should be done in about \d+ (min|s|h)"))
    tab.page.context.set_offline(True)
    tab.sees("The server cannot be reached")
    tab.page.context.set_offline(False)
    expect(tab.page.locator("#offline")).to_be_empty()

    tab.go(f"jobs/{running}")
    tab.wait_for_state("Running")
    tab.press("Cancel")
    tab.press("Cancel the job")
    tab.sees("The job was cancelled")
    assert tab.job(running)["state"] == "cancelled"
    tab.go(f"jobs/{waiting}")
    tab.wait_for_state("Done")


def test_a_failed_job_gives_its_reason_and_its_settings_back(tab, fan_files):
    diverging = {"name": "sirt", "alpha": 50, "nonnegative": False}
    job = tab.add_job(tab.add_scan(fan_files), {"method": diverging})
    tab.go(f"jobs/{job}")
    tab.wait_for_state("Failed")
    tab.sees(tab.job(job)["error"].replace("method.alpha", "“Alpha”"))
    tab.page.get_by_role("link", name="Adjust settings").click()
    expect(tab.page.get_by_label("Alpha", exact=True)).to_have_value("50")


def test_the_viewer_shows_the_volumes_own_values(tab, cone, tmp_path):
    job = tab.add_job(tab.add_scan(cone.save(tmp_path)), FBP)
    tab.go(f"jobs/{job}")
    tab.wait_for_state("Done")
    tab.wait_for_image(2)
    volume = tab.volume(job)
    planes = {name: tab.page.get_by_role("img", name=name, exact=True) for name in ("XY", "XZ", "YZ")}

    for key in ("PageDown", "ArrowRight", "ArrowRight", "ArrowRight", "ArrowUp", "ArrowUp"):
        planes["XY"].press(key)
    for plane in planes.values():
        plane.focus()
        assert value_shown(tab, "x 19y 14z 11") == pytest.approx(volume[11, 14, 19], rel=1e-3)

    box = planes["XY"].bounding_box()
    voxel = min(box["width"], box["height"]) / 32
    planes["XY"].click(position={"x": box["width"] / 2 - 5.5 * voxel, "y": box["height"] / 2 + 3.5 * voxel})
    assert value_shown(tab, "x 10y 19z 11") == pytest.approx(volume[11, 19, 10], rel=1e-3)
    expect(tab.page.get_by_role("slider", name="YZ")).to_have_value("10")

    planes["XY"].press("h")
    tab.sees("Profile, 3.2 mm long")
    saved = tab.download(tab.page.get_by_role("button", name="Save the profile as CSV"))
    distances, values = np.loadtxt(saved, delimiter=",", skiprows=1, unpack=True)
    np.testing.assert_array_equal(values, volume[11, 19])
    np.testing.assert_allclose(np.diff(distances), 0.1, rtol=1e-3)

    for _ in range(8):
        planes["XY"].press("+")
    tab.type("Black level", "0")
    tab.type("White level", f"{4 * volume[11, 19, 10]:.8f}".replace(".", ","))
    tab.page.wait_for_function(
        """() => {
            const canvas = document.querySelector(".pane-image");
            const row = canvas.getContext("2d").getImageData(0, canvas.height / 2, canvas.width, 1).data;
            return row.filter((level) => level === 64).length > 300;
        }"""
    )
    tab.audit()


def test_one_slice_comes_first_and_then_all(tab, cone, tmp_path):
    tab.go(f"scans/{tab.add_scan(cone.save(tmp_path))}")
    tab.page.get_by_role("heading", name="Method and parameters").click()
    tab.page.get_by_label("Method", exact=True).select_option("fbp")
    tab.press("One slice first")
    tab.wait_for_state("Done")
    trial = tab.volume(tab.open_id)
    tab.press("Run all slices")
    tab.sees("20 × 32 × 32")
    np.testing.assert_allclose(trial, tab.volume(tab.open_id)[10:11], atol=1e-4 * trial.max())


def test_a_scan_with_a_reference_runs_on_another_grid(tab, fan_files):
    tab.go(f"scans/{tab.add_scan(fan_files)}")
    tab.page.get_by_role("heading", name="Volume").click()
    tab.type("Grid", "80x80")
    tab.sees("there will be no SNR")
    tab.press("Run")
    tab.sees("80 × 80 voxels")
    assert tab.job(tab.open_id)["snr_db"] is None


def test_methods_and_a_range_are_compared_side_by_side(tab, fan_files):
    scan = tab.add_scan(fan_files)
    tab.go(f"scans/{scan}")
    tab.press("Other ways to run")
    tab.press("Compare FBP, SART and TRex")
    tab.wait_for_image(3)
    _, sart, trex = tab.page.url.split("=")[1].split(",")
    tab.page.get_by_role("img", name="Difference").press("ArrowLeft")
    difference = tab.volume(trex) - tab.volume(sart)
    assert value_shown(tab, "x 31y 32") == pytest.approx(difference[32, 31], rel=1e-3)
    expect(tab.page.get_by_role("img", name="Residual by sweep").locator("polyline")).to_have_count(2)
    tab.wait_for_image(4)
    values = [float(text) for text in tab.page.locator(".pane-value").all_inner_texts()]
    expected = [tab.volume(sart), tab.volume(trex), difference, np.load(fan_files[1])]
    assert values[1:] == pytest.approx([image[32, 31] for image in expected], rel=1e-3)
    tab.audit()
    tab.tolerated.append("404")
    tab.api.delete(f"/jobs/{trex}").raise_for_status()
    tab.page.reload()
    tab.sees("Left out: 1 job")
    tab.wait_for_image(1)

    tab.go(f"scans/{scan}?from={sart}")
    tab.press("Other ways to run")
    tab.press("Try a parameter over a range…")
    tab.page.get_by_role("dialog").get_by_role("combobox").select_option("method.alpha")
    for label, text in {"From": "0,25", "To": "1", "Runs": "3"}.items():
        tab.page.get_by_label(label, exact=True).fill(text)
    tab.press("Run and compare")
    tab.sees("Compare 3 jobs")
    jobs = [tab.job(job) for job in tab.page.url.split("=")[1].split(",")]
    assert [job["spec"]["method"]["alpha"] for job in jobs] == [0.25, 0.5, 1]


@pytest.mark.parametrize(("language", "interpreter"), [("curl", "sh"), ("Python", sys.executable)])
def test_copied_calls_give_the_same_volume(visit, fan_files, tmp_path, language, interpreter):
    tab = visit(permissions=["clipboard-read", "clipboard-write"])
    scan, _, spec = fan_files
    awkward = tmp_path / """it's "$HOME" é.npz"""
    awkward.write_bytes(scan.read_bytes())
    method = {"name": "sart", "sweeps": 2, "nonnegative": False}
    job = tab.add_job(tab.add_scan([awkward, spec], awkward.stem), {"method": method})
    tab.go(f"jobs/{job}")
    tab.wait_for_state("Done")
    tab.press("More actions")
    tab.press(f"Copy as {language}…")
    tab.page.get_by_role("dialog").get_by_role("button", name="Copy").click()
    tab.sees("Copied")
    (tmp_path / "script").write_text(tab.page.evaluate("navigator.clipboard.readText()"))
    environment = os.environ | {"TREX_TOKEN": tab.token, "no_proxy": "127.0.0.1"}
    subprocess.run([interpreter, "script"], cwd=tmp_path, env=environment, check=True, timeout=200)
    np.testing.assert_array_equal(np.load(tmp_path / "volume.npy"), tab.volume(job))


def test_a_cut_job_shows_its_whole_volume_while_the_slabs_fill_in(tab, tmp_path):
    scan = tab.add_scan(simulate("grains", beam="cone", size=48, slices=96, views=16).save(tmp_path))
    job = tab.add_job(scan, {"method": {"name": "trex", "sweeps": 1500}, "cuts": {"slab_slices": [16]}})
    tab.go(f"jobs/{job}")
    tab.sees(re.compile(r"[2-6] of 7 slabs done"))
    tab.wait_for_image(1)
    assert tab.job(job)["state"] == "running"
    tab.audit()

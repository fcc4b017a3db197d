import json
import re
import zipfile

import numpy as np
import pytest
import tifffile
from playwright.sync_api import expect

import trex_core
from trex_core.simulation import simulate


def test_the_sample_runs_from_one_button(tab):
    tab.audit()
    tab.press("Try a sample")
    tab.wait_for_state("Done")
    tab.wait_for_image()
    snr_db = tab.job(tab.open_id)["snr_db"]
    assert snr_db > 12
    expect(tab.page.locator("[data-figure=snr_db]")).to_have_text(f"{snr_db:.1f} dB")
    expect(tab.page.get_by_role("img", name="SNR by sweep").locator("polyline").last).to_be_visible()
    tab.audit()


def test_a_zip_of_tiffs_goes_from_drop_to_download(tab, cone, tmp_path):
    archive = tmp_path / "head.zip"
    with zipfile.ZipFile(archive, "w") as zipped:
        frames = {f"proj_{view}": 50_000 * np.exp(-image) for view, image in enumerate(cone.sinogram)}
        for name, frame in (frames | {"flat": np.full(cone.sinogram.shape[1:], 50_000)}).items():
            tifffile.imwrite(tmp_path / "frame.tif", frame.round().astype("uint16"))
            zipped.write(tmp_path / "frame.tif", f"head/{name}.tif")
    tab.drop(archive)
    tab.wait_for_image()

    geometry = cone.spec["geometry"]
    tab.press("Lab scanner: cone")
    expect(tab.page.locator(".needed")).to_contain_text("Source to axis")
    tab.press("Run")
    expect(tab.page.locator(".needed :focus")).to_be_visible()
    tab.audit()
    tab.press("40 views over 360°")
    tab.press("No, it stops a step short, in steps of 9°")
    tab.type("Source to axis", "1,234")
    tab.sees("can be read two ways")
    labels = {"Source to axis": "source_origin_mm", "Source to detector": "source_detector_mm"}
    for label, field in (labels | {"Detector pixel": "pixel_mm"}).items():
        tab.type(label, f"{geometry[field]:.6f}".replace(".", ","))
    tab.page.get_by_role("heading", name="Method and parameters").click()
    tab.page.get_by_label("Method", exact=True).select_option("fbp")
    expect(tab.page.get_by_role("img", name="cone beam from above")).to_be_attached()
    tab.page.reload()
    tab.sees("of memory")
    tab.press("Run")
    tab.wait_for_state("Done")

    job = tab.job(tab.open_id)
    assert job["spec"]["geometry"]["angles_deg"] == {"start": 0, "step": 9}
    assert job["spec"]["geometry"]["pixel_mm"] == pytest.approx(geometry["pixel_mm"], abs=1e-6)
    tab.press("Download")
    volume = np.load(tab.download(tab.page.get_by_role("button", name=".npy")))
    expected = trex_core.reconstruct(archive, job["spec"]).volume
    np.testing.assert_allclose(volume, expected, atol=1e-5 * expected.max())
    tab.press("Download")
    saved = json.loads(tab.download(tab.page.get_by_role("button", name=".json")).read_text())
    assert saved == job["result"]["spec"]

    tab.sees("from 40 cone-beam projections over 360°")


def test_a_dropped_folder_arrives_whole(tab, tmp_path):
    # The browser lists a folder a hundred entries at a time.
    (tmp_path / "bone/views").mkdir(parents=True)
    for view in range(130):
        tifffile.imwrite(tmp_path / f"bone/views/{view}.tif", np.full((4, 16), 1000 + view, "uint16"))
    tab.drop(tmp_path / "bone")
    tab.press("Upload")
    tab.sees("130 views of 4 × 16 pixels")
    expect(tab.page.get_by_role("heading", level=1)).to_have_text("bone")


def test_the_mouse_reaches_its_published_snr(tab, real_data):
    names = ("mouse-30.npz", "mouse-30.json", "mouse-reference.npy")
    tab.choose("Choose files", [real_data / "paper" / name for name in names])
    tab.press("Upload")
    tab.press("Run")
    tab.wait_for_state("Done")
    shown = tab.page.locator("[data-figure=snr_db]")
    expect(shown).to_contain_text("dB")
    assert float(shown.inner_text().split()[0]) == pytest.approx(16.5, abs=0.2)


def test_a_refused_file_gets_its_reason_and_leaves_nothing(tab, fan_files, tmp_path):
    tab.tolerated.append("422")
    cut = tmp_path / "cut.npz"
    cut.write_bytes(fan_files[0].read_bytes()[:500])
    tab.choose("Choose files", [cut])
    expect(tab.page.locator(".drop-zone [role=alert]")).to_contain_text("cut.npz")
    tab.audit()
    assert tab.api.get("/scans").json()["total"] == 0


def test_an_upload_survives_a_dropped_link_and_a_reload(tab, tmp_path):
    tab.tolerated.append("ERR_CONNECTION_RESET")
    path = tmp_path / "large.npy"
    np.save(path, np.random.default_rng(0).random((17, 256, 256), "float32"))
    second_chunk = re.compile(f"offset={4 << 20}")
    tab.page.route(second_chunk, lambda route: route.abort("connectionreset"))
    tab.page.on("dialog", lambda leaving: leaving.accept())
    tab.choose("Choose files", [path])
    tab.sees("4.19 MB of 4.46 MB")
    tab.page.get_by_role("link", name="Jobs", exact=True).click()
    tab.page.get_by_role("link", name="Uploading large: 94%").click()
    tab.page.reload()
    tab.sees("The upload of large was interrupted")

    sent = []
    tab.page.on("request", lambda request: request.method == "PUT" and sent.append(request.url))
    with tab.page.expect_event("requestfailed"):
        tab.choose("Choose files", [path])
    tab.page.unroute(second_chunk)
    tab.sees("17 views of 256 × 256 pixels")
    assert len(sent) > 1 and all(map(second_chunk.search, sent))


def test_a_spec_file_loads_as_windows_saves_it(tab, fan_files, tmp_path):
    scan, _, spec = fan_files
    tab.go(f"scans/{tab.add_scan([scan])}")
    tab.sees("to settle first")
    saved = tmp_path / "spec.txt"
    saved.write_text(spec.read_text(), encoding="utf-16", newline="\r\n")
    tab.press("Settings")
    tab.choose("Load a spec file…", [saved])
    for fact in ("Angles and path", "Beam, distances and pixel"):
        tab.tick(fact)
    tab.sees("What will change")
    tab.audit()
    tab.press("Take them")
    tab.sees("of memory")
    distance = json.loads(spec.read_text())["geometry"]["source_origin_mm"]
    assert float(tab.page.get_by_label("Source to axis", exact=True).input_value()) == distance


def test_the_form_has_every_field_of_every_method(tab, fan_files):
    tab.go(f"scans/{tab.add_scan(fan_files)}")
    tab.page.get_by_role("heading", name="Method and parameters").click()
    schema = trex_core.Spec.model_json_schema()

    def paths(section, reference):
        fields = schema["$defs"][reference.rsplit("/", 1)[-1]]["properties"]
        return {f"{section}.{field}" for field in fields} - {"method.name", "method.chosen"}

    sections = {name: node for name, node in schema["properties"].items() if name not in ("cuts", "version")}
    methods = sections.pop("method")["discriminator"]["mapping"]
    common = {
        path for name, node in sections.items() for path in paths(name, node.get("anyOf", [node])[0]["$ref"])
    }
    for name, reference in methods.items():
        tab.page.get_by_label("Method", exact=True).select_option(name)
        shown = tab.page.locator("[data-path]").evaluate_all("rows => rows.map(row => row.dataset.path)")
        assert set(shown) == common | paths("method", reference)


def test_the_centre_is_picked_from_trial_slices_and_not_carried_to_another_scan(tab, tmp_path):
    scan, _, spec = simulate(beam="parallel", size=48, views=60).save(tmp_path)
    middle = json.loads(spec.read_text())["geometry"]["center_px"]
    tab.go(f"scans/{tab.add_scan([scan, spec])}")
    tab.page.get_by_role("radio", name="Centre").check()
    slider = tab.page.get_by_role("slider", name="rotation centre")
    slider.press("ArrowRight")
    slider.press("ArrowRight")
    tab.press(f"Use {middle + 2:g}")
    expect(tab.page.get_by_label("Rotation centre", exact=True)).to_have_value(f"{middle + 2:g}")
    tab.page.get_by_role("radio", name="Fast").check()
    tab.press("Run")
    tab.wait_for_state("")
    assert tab.job(tab.open_id)["spec"]["geometry"]["center_px"] == middle + 2

    tab.go(f"scans/{tab.add_scan([scan])}")
    tab.press("Settings")
    tab.press("Reuse from an earlier job…")
    tab.press("scan · Automatic")
    tab.press("Take them")
    expect(tab.page.get_by_role("radio", name="Fast")).to_be_checked()
    expect(tab.page.get_by_label("Rotation centre", exact=True)).to_have_value("")


def test_a_warnings_button_applies_its_fix(tab, tmp_path):
    scan, _, spec = simulate("grains", beam="parallel", size=64, views=90).save(tmp_path)
    spec.write_text(spec.read_text().replace('"step": 2.0', '"step": 4.0'))
    tab.go(f"scans/{tab.add_scan([scan, spec])}")
    tab.sees("agree far better if they cover 180°")
    expect(tab.page.locator(".panel-body .notice").first).to_contain_text("agree far better")
    tab.audit()
    tab.press("Set angles to start 0, step 2°")
    expect(tab.page.get_by_text("agree far better")).to_have_count(0)

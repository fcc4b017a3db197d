"""What is measured, cropped and rendered on the page is the volume's own."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.dashboard import ENDLESS
from tests.service.harness import until
from trex_core import simulate

FBP = {"method": {"name": "fbp"}}
LIT_SHARE = """() => {
    const source = document.querySelector(".rendering canvas");
    const context = new OffscreenCanvas(64, 64).getContext("2d");
    context.drawImage(source, 0, 0, 64, 64);
    const { data } = context.getImageData(0, 0, 64, 64);
    return data.filter((level, i) => i % 4 === 0 && level > 30).length / 4096;
}"""


def test_measures_maxima_and_3d_and_an_address_that_keeps_the_view(tab, cone, tmp_path):
    job = tab.add_job(tab.add_scan(cone.save(tmp_path)), FBP)
    tab.go(f"jobs/{job}?at=7,3,4&window=0,0.5&colours=Viridis")
    tab.wait_for_image(2)
    volume, image = tab.volume(job), tab.page.get_by_role("img", name="XY", exact=True)
    expect(tab.page.get_by_role("slider", name="XY")).to_have_value("7")
    expect(tab.page.get_by_label("White level")).to_have_value("0.5")
    image.press("PageDown")
    tab.press("Auto")
    expect(tab.page).to_have_url(re.compile(r"\?at=8,3,4&colours=Viridis$"))

    tab.press("Measure a distance")
    tab.sees("Drag from one point")
    tab.drag(image, (0.2, 0.2), (0.5, 0.6))
    distance = tab.page.get_by_text("Distance: ").inner_text()
    assert float(distance.split()[1]) == pytest.approx(1.6, rel=0.01)
    tab.press("Mean and deviation of a region")
    tab.sees("Drag a box")
    tab.drag(image, (0.25, 0.5), (0.5, 0.875))
    tab.sees("of 96 pixels")
    figures = re.search(r"mean (\S+), deviation (\S+)", tab.page.locator(".measures").inner_text()).groups()
    box = volume[8, 16:28, 8:16]
    assert list(map(float, figures)) == pytest.approx([box.mean(), box.std(ddof=1)], rel=5e-3)
    tab.audit()

    tab.tick("Maximum intensity")
    tab.sees(f"mean {volume.max(axis=0)[16:28, 8:16].mean():.4g}")
    tab.page.get_by_role("radio", name="3D").check()
    expect(tab.page.locator(".rendering canvas")).to_be_visible()
    tab.page.wait_for_function(f"() => ({LIT_SHARE})() > 0.1", polling=200)
    whole = tab.page.evaluate(LIT_SHARE)
    tab.page.get_by_label("Clipping plane", exact=True).fill("0.6")
    tab.page.wait_for_function(f"() => ({LIT_SHARE})() < {0.9 * whole}", polling=200)
    tab.audit()


def test_an_address_keeps_its_slice_when_the_job_ends_before_a_preview_arrives(tab, cone, tmp_path):
    endless = ENDLESS | {"volume": {"shape": [20, 64, 64], "voxel_mm": 0.1}}
    job = tab.add_job(tab.add_scan(cone.save(tmp_path)[::2]), endless)
    held = []
    tab.page.route(re.compile(r"/preview$"), lambda route: held.append((route, route.fetch())))
    until(lambda: (tab.job(job)["progress"] or {}).get("sweep"), 120)
    tab.go(f"jobs/{job}?at=7,3,4")
    until(lambda: tab.page.wait_for_timeout(50) or held, 30)
    tab.press("Cancel")
    tab.press("Stop and keep the image so far")
    tab.wait_for_state("Stopped early")
    route, preview = held[0]
    route.fulfill(response=preview)
    expect(tab.page.get_by_role("slider", name="XY")).to_have_value("7")


def test_a_drag_crops_and_a_click_picks_the_preview_slice(tab, cone, tmp_path):
    scan, _, spec = cone.save(tmp_path)
    scan_id = tab.add_scan([scan, spec])
    whole = tab.add_job(scan_id, FBP)
    tab.go(f"jobs/{whole}")
    tab.page.get_by_role("link", name="Adjust settings").click()
    tab.sees("of memory")
    tab.wait_for_image()
    projection = tab.page.get_by_role("img", name="Projection")
    for _ in range(4):
        projection.press("ArrowUp")
    tab.page.get_by_role("radio", name="Centre").check()
    tab.wait_for_image()
    tab.press("Crop…")
    tab.sees("Drag a box")
    tab.drag(tab.page.get_by_role("img", name="Trial slice"), (0.25, 0.5), (0.5, 0.875))
    tab.audit()
    tab.press("Crop to the box")
    tab.type("Row", "7")
    tab.press("Preview row 7")
    tab.wait_for_state("Done")
    start = tab.job(tab.open_id)["spec"]["volume"]["slices"]["start"]
    geometry, rows = cone.spec["geometry"], cone.sinogram.shape[1]
    height_mm = (
        ((rows - 1) / 2 - 7)
        * geometry["pixel_mm"]
        * geometry["source_origin_mm"]
        / geometry["source_detector_mm"]
    )
    assert abs(9.5 - height_mm / 0.1 - start) <= 0.5
    expected = tab.volume(whole)[start, 16:28, 8:16]
    np.testing.assert_allclose(tab.volume(tab.open_id)[0], expected, atol=0.02 * expected.max())

    tab.go(f"scans/{tab.add_scan([scan, spec])}")
    tab.wait_for_image()
    tab.press("Crop…")
    tab.sees("Drag a box")
    tab.drag(projection, (0.3, 0.4), (0.7, 0.6))
    tab.press("Crop to the box")
    tab.sees("2 set")


def test_a_correction_is_shown_before_and_after_and_switched_on(tab, tmp_path):
    scan = simulate("grains", beam="parallel", size=96, views=150, photons=None)
    hardened = scan.sinogram - 0.25 * scan.sinogram**2 / scan.sinogram.max()
    paths = scan.save(tmp_path)
    np.save(tmp_path / "hardened.npy", hardened)
    tab.go(f"scans/{tab.add_scan([tmp_path / 'hardened.npy', paths[2]])}")
    tab.sees("of memory")
    tab.page.get_by_role("radio", name="Corrections").check()
    tab.wait_for_image(1)
    tab.page.get_by_label("Correction", exact=True).select_option("beam_hardening")
    tab.wait_for_image(1)
    tab.press("Mean and deviation of a region")
    tab.sees("Drag a box")
    tab.drag(tab.page.get_by_role("img", name="After"), (0.4, 0.4), (0.6, 0.6))
    tab.sees("After: mean")

    def is_brighter_after():
        means = list(map(float, re.findall(r"mean (\S+),", tab.page.locator(".measures").inner_text())))
        return len(means) == 2 and means[1] > 1.05 * means[0]

    until(is_brighter_after, 30)
    tab.audit()
    tab.press("Use it")
    tab.sees("Switch it off")

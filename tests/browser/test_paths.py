import numpy as np
from playwright.sync_api import expect

from tests.geometry.paths import scan_on, wobbling


def test_a_helix_is_set_and_drawn_and_shifts_are_plotted(tab, tmp_path):
    data, spec, _, _ = scan_on("helix")
    np.savez(tmp_path / "scan.npz", sinogram=data, angles_deg=np.arange(180) * 6.0)
    scan = tab.add_scan([tmp_path / "scan.npz"])
    del spec["geometry"]["helix_mm_per_turn"]
    tab.go(f"scans/{scan}?from={tab.add_job(scan, spec | {'method': {'name': 'fbp'}})}")
    tab.sees("as on a helix")
    tab.type("Helix rise per turn", "1,6 cm")
    expect(tab.page.get_by_role("img", name="A helix, to scale")).to_be_visible()
    tab.press("Show all, with help")
    tab.page.get_by_label("View shifts").fill("\n".join(f"0\t{np.sin(view) / 9:.2f}" for view in range(180)))
    expect(tab.page.get_by_role("img", name="Shift of each view").locator("polyline")).to_have_count(2)
    tab.press("Show less")
    tab.audit()


def test_vectors_are_named_or_pasted(tab, tmp_path):
    np.save(tmp_path / "scan.npy", scan_on("wobbling")[0])
    np.savetxt(tmp_path / "path.txt", wobbling())
    tab.go(f"scans/{tab.add_scan(sorted(tmp_path.glob('*.*')))}")
    tab.press("Show all, with help")
    for text in ("path.txt", (tmp_path / "path.txt").read_text()):
        tab.page.get_by_label("Per-view vectors", exact=True).fill(text)
        expect(tab.page.get_by_role("img", name="A near circle, to scale")).to_be_visible()
        tab.press("Set; clear Per-view vectors")
        expect(tab.page.get_by_role("img", name="A near circle, to scale")).to_be_hidden()

from playwright.sync_api import expect

from trex_core import simulate


def test_a_study_and_a_pore_test_are_asked_for_and_shown(tab, tmp_path):
    scan = tab.add_scan(simulate("grains", size=64, views=129).save(tmp_path)[::2])
    tab.go(f"scans/{scan}")
    tab.press("Other ways to run")
    tab.press("How few views do I need?")
    tab.page.get_by_label("Least SNR, dB").fill("20")
    tab.press("Run the study")
    tab.sees("For an SNR of 20 dB, the automatic method needs")
    expect(tab.page.locator(".pictures canvas[width='64']")).to_have_count(8)
    expect(tab.page.get_by_role("img", name="SNR against views").locator("polyline")).to_have_count(2)
    tab.audit()

    tab.go(f"jobs/{tab.add_job(scan, {})}")
    tab.wait_for_state("Done")
    tab.press("More actions")
    tab.press("What can this image show?")
    tab.sees("Empty pores are shown from")
    tab.audit()

from playwright.sync_api import expect

from tests.browser.dashboard import ENDLESS

MARKUP = '<b>Zoë\'s</b> "bone" & co'


def test_two_users_see_only_their_own(visit, fan_files):
    ann, bob = visit(), visit(color_scheme="dark")
    bob.tolerated.append("404")
    scan = ann.add_scan(fan_files, "Ann's scan")
    job = ann.add_job(scan, {"method": {"name": "fbp"}}, "Ann's job")
    ann.go("jobs")
    ann.sees("Ann's job")
    for kind, private in {"scans": scan, "jobs": job}.items():
        bob.go(kind)
        bob.sees(f"No {kind} yet")
        bob.go(f"{kind}/{private}")
        bob.sees("Not found")
    expect(bob.page.get_by_role("link", name="Admin")).to_have_count(0)
    bob.audit()


def test_names_stay_text_through_rename_search_rerun_and_delete(tab, fan_files):
    scan = tab.add_scan(fan_files)
    for name in ("first", "second"):
        tab.add_job(scan, {"method": {"name": "fbp"}}, name)
    tab.go("jobs")
    expect(tab.page.locator(".badge.succeeded")).to_have_count(2)
    tab.press("Actions for first")
    tab.press("Rename…")
    tab.type("Name", MARKUP)
    expect(tab.page.get_by_role("dialog")).to_have_count(0)
    tab.page.get_by_label("Search jobs").fill("Zoë")
    tab.page.reload()
    expect(tab.page.locator("td.wide")).to_have_text([MARKUP])
    tab.audit()

    tab.press(f"Actions for {MARKUP}")
    tab.press("Run again")
    tab.wait_for_state("Done")
    expect(tab.page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    tab.press("More actions")
    tab.press("Delete…")
    tab.press("Delete")
    expect(tab.page.locator("td.wide")).to_have_text(["second", MARKUP])
    tab.go("scans")
    tab.press("Actions for scan")
    tab.press("Delete…")
    tab.press("Delete")
    tab.sees("No scans yet")


def test_signing_in_keeps_the_address_and_tokens_are_made_and_revoked(visit):
    tab = visit(signed_in=False)
    tab.tolerated.append("401")
    tab.go("account")
    tab.type("Token", "not-a-token")
    expect(tab.page.locator(".notice.error")).to_be_visible()
    tab.audit()
    tab.type("Token", tab.token)
    tab.press("New token")
    tab.type("Name", "laptop")
    laptop = tab.service.client(tab.page.locator("dialog pre").first.inner_text())
    assert laptop.get("/jobs").status_code == 200
    tab.audit()
    tab.page.keyboard.press("Escape")
    tab.press("Revoke laptop")
    tab.press("Revoke")
    expect(tab.page.get_by_role("cell", name="laptop")).to_have_count(0)
    assert laptop.get("/jobs").status_code == 401

    tab.page.get_by_role("button", name="Account of").click()
    tab.press("Sign out")
    expect(tab.page.get_by_role("heading", name="Sign in")).to_be_visible()
    tab.sign_in()
    assert tab.token not in tab.page.url
    tab.api.delete(f"/tokens/{tab.api.get('/tokens').json()[0]['id']}").raise_for_status()
    tab.page.get_by_role("link", name="Scans").click()
    tab.sees("You are signed out")


def test_an_admin_adds_a_user_and_cancels_from_the_queue(visit, fan_files):
    admin = visit(admin=True, color_scheme="dark")
    job = admin.add_job(admin.add_scan(fan_files[::2]), ENDLESS, "endless")
    admin.go("admin")
    admin.sees("Running a job")
    admin.audit()
    admin.press("Cancel endless")
    admin.press("Cancel the job")
    admin.sees("No job is running or waiting")
    assert admin.job(job)["state"] == "cancelled"

    admin.press("Add a user")
    admin.page.get_by_label("Disk quota in GB").fill("2,5")
    admin.type("Name", "carol")
    carol = admin.service.client(admin.page.locator("dialog pre").first.inner_text())
    assert carol.get("/jobs").status_code == 200
    admin.sees("0 B of 2.5 GB")

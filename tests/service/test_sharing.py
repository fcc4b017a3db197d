"""Colleagues and links read what was shared, and nothing else, for as long as it is."""

from tests.service import calls
from tests.service.calls import QUICK, ok
from tests.service.harness import until


def test_a_colleague_reads_a_job_but_cannot_change_it_or_see_its_scan(server, new_user):
    ann, bob = new_user(), new_user()
    scan = calls.upload(ann)
    shared, private = (calls.finished(ann, calls.submit(ann, scan))["id"] for _ in "12")
    with calls.client(server, ann) as client:
        client.share("jobs", shared, calls.name_of(bob))
        assert (calls.volume(bob, shared) == calls.volume(ann, shared)).all()
        assert [job["id"] for job in ok(bob.get("/jobs?shared=true"))["items"]] == [shared]
        for url in (f"/jobs/{private}", f"/scans/{scan}", f"/jobs/{shared}/shares"):
            assert bob.get(url).status_code in (403, 404)
        for method, tail in [("DELETE", ""), ("PATCH", ""), ("POST", "/cancel"), ("POST", "/links")]:
            assert bob.request(method, f"/jobs/{shared}{tail}", json={}).status_code in (403, 404)
        client.unshare("jobs", shared, calls.name_of(bob))
    ok(bob.get(f"/jobs/{shared}"), 404)
    assert "no such user" in ann.put(f"/jobs/{shared}/shares/nobody").text


def test_a_link_opens_a_batch_until_it_expires_or_is_withdrawn(server, api):
    scan = calls.upload(api)
    batch = ok(api.post("/batches", json={"scan_ids": [scan], "spec": QUICK}), 202)
    url, (member,) = f"/batches/{batch['id']}", batch["job_ids"]
    calls.finished(api, member)
    link, brief = (ok(api.post(f"{url}/links", json={"days": days}), 201) for days in (1, 1.5 / 86400))
    browser, script = server.client(None), server.client(brief["key"])
    ok(script.get(f"/jobs/{member}"))
    assert ok(browser.post("/session", json={"token": link["key"]}))["shared"] == url[1:]
    assert calls.volume(browser, member).shape == (64, 64)
    ok(browser.get(f"/jobs/{calls.submit(api, scan)}"), 404)
    ok(browser.get("/jobs"), 401)
    assert link["key"] not in api.get(f"{url}/shares").text + server.log

    ok(api.delete(f"{url}/links/{link['id']}"), 204)
    ok(browser.get(url), 401)
    until(lambda: script.get(url).status_code == 401, 10, 0.2)
    assert "expired" in ok(browser.post("/session", json={"token": brief["key"]}), 401)["detail"]

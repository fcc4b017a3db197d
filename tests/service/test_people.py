"""Nobody sees another's work, and no secret is kept or logged."""

import json
import re
import secrets

import httpx
import pytest

from tests.service import calls
from tests.service.calls import QUICK, ok

embedded_only = pytest.mark.parametrize("server", ["embedded"], indirect=True)
OPEN = {"/health", "/health/live", "/session"}
ADMINS = {"/users", "/users/{name}", "/status", "/metrics"}
# These name nobody's scan or job in their path. A new route must be put here, or it is tried as a stranger.
UNOWNED = {"/scans", "/scans/sample", "/scans/import", "/jobs", "/uploads", "/imports", "/tokens", "/about"}
UNOWNED |= {
    "/specs",
    "/specs/choices",
    "/presets",
    "/batches",
    "/watches",
    "/scans/groups",
    "/scans/import-all",
}
BODIES = {"rename_scan": {"name": "x"}, "rename_job": {"name": "x"}, "get_scan_image": {"kind": "sinogram"}}
BODIES |= {"add_user": {"name": "x"}, "change_user": {"admin": True}, "pause_watch": {"paused": True}}


def operations(server):
    for path, methods in httpx.get(f"{server.url}/openapi.json").json()["paths"].items():
        for method, operation in methods.items():
            yield method.upper(), path.removeprefix("/api/v1"), operation


def test_every_route_keeps_strangers_and_other_users_out(server, new_user, import_dir):
    owner, other, nobody = new_user(), new_user(), server.client(None)
    scan = calls.upload(owner)
    job_id = calls.finished(owner, calls.submit(owner, scan))["id"]
    batch_id = ok(owner.post("/batches", json={"scan_ids": [scan], "spec": QUICK}), 202)["id"]
    (watched := import_dir / secrets.token_hex(4)).mkdir()
    values = {
        "scan_id": scan,
        "job_id": job_id,
        "batch_id": batch_id,
        "preset_id": ok(owner.post("/presets", json={"name": "mine"}), 201)["id"],
        "watch_id": ok(owner.post("/watches", json={"path": f"scanner/{watched.name}"}), 201)["id"],
        "user": ok(new_user().get("/session"))["user"]["name"],
        "upload_id": ok(owner.post("/uploads", json={"files": [{"path": "a.npy", "size": 9}]}), 201)["id"],
        "token_id": ok(owner.post("/tokens", json={"label": "spare"}), 201)["id"],
        "name": ok(other.get("/session"))["user"]["name"],
        "axis": "z",
        "index": 0,
    }
    links = {
        kind: ok(owner.post(f"/{kind}/{one}/links"), 201)
        for kind, one in [("jobs", job_id), ("batches", batch_id)]
    }
    guest = server.client(links["jobs"]["key"])
    owned = []
    for method, path, operation in operations(server):
        assert ("security" in operation) == (path not in OPEN), path
        if path in OPEN:
            continue
        request = {
            "method": method,
            "url": path.format(**values, link_id=links.get(path.split("/")[1], {}).get("id"))
            + f"?job_id={job_id}" * (path == "/results"),
            "json": BODIES.get(operation["operationId"]),
        }
        assert nobody.request(**request).status_code == 401, path
        assert nobody.request(**request, headers={"Authorization": "Bearer wrong"}).status_code == 401, path
        is_shared = method == "GET" and re.match("/about|/results|/jobs/{job_id}(?!/shares)", path)
        assert guest.request(**request).status_code in ((200, 409) if is_shared else (401, 404)), path
        if path in ADMINS:
            assert other.request(**request).status_code == 403, path
        elif path not in UNOWNED:
            unknown = request | {"url": re.sub("[0-9a-f]{16}", "0" * 16, request["url"])}
            assert ok(other.request(**request), 404) == ok(other.request(**unknown), 404), path
            owned.append(request)

    ok(other.post("/jobs", json={"scan_id": scan, "spec": QUICK}), 404)
    ok(other.post("/batches", json={"scan_ids": [scan]}), 404)
    ok(
        other.post(
            "/batches", json={"scan_ids": [calls.upload(new_user())], "preset_id": values["preset_id"]}
        ),
        404,
    )
    assert ok(other.get("/watches?all=true")) == []
    assert values["preset_id"] not in other.get("/presets").text
    for listing in (
        "/scans?all=true",
        "/jobs?all=true",
        f"/jobs?scan_id={scan}",
        "/jobs?shared=true",
        "/batches?all=true",
    ):
        assert ok(other.get(listing))["total"] == 0
    name = ok(owner.get("/session"))["user"]["name"]
    ok(other.get("/tokens", params={"user": name}), 403)
    ok(other.post("/tokens", json={"label": "x", "user": name}), 403)
    # The same requests do find their target for the owner and for an admin.
    assert len(owned) > 40
    fine = 200, 201, 204, 409, 415, 422
    for request in sorted(
        owned, key=lambda r: (r["method"] == "DELETE", r["url"].startswith("/scans"), -r["url"].count("/"))
    ):
        if request["method"] != "DELETE":
            assert server.api.request(**request).status_code in fine, request
        assert owner.request(**request).status_code in fine, request


def test_a_browser_session_needs_its_csrf_token_and_ends_with_its_token(server, api):
    issued = ok(api.post("/tokens", json={"label": "laptop"}), 201)
    browser = server.client(None)
    assert ok(browser.get("/session"))["user"] is None
    ok(browser.post("/session", json={"token": "wrong"}), 401)
    response = browser.post("/session", json={"token": issued["token"]})
    cookie = response.headers["Set-Cookie"]
    assert "HttpOnly" in cookie and "SameSite=strict" in cookie and issued["token"] not in cookie
    csrf = {"X-CSRF-Token": ok(response)["csrf_token"]}

    ok(browser.get("/jobs"))
    ok(browser.post("/tokens", json={"label": "x"}), 403)
    ok(browser.post("/tokens", json={"label": "x"}, headers={"X-CSRF-Token": "wrong"}), 403)
    ok(browser.post("/tokens", json={"label": "x"}, headers=csrf), 201)
    kept = dict(browser.cookies)
    ok(browser.delete("/session", headers=csrf), 204)
    ok(browser.get("/jobs", headers={"Cookie": f"trex_session={kept['trex_session']}"}), 401)

    ok(browser.post("/session", json={"token": issued["token"]}))
    ok(server.api.delete(f"/tokens/{issued['id']}"), 204)
    ok(browser.get("/jobs"), 401)
    behind_proxy = api.post("/session", json={"token": server.token}, headers={"X-Forwarded-Proto": "https"})
    assert "Secure" in behind_proxy.headers["Set-Cookie"]


def test_admins_manage_users_but_cannot_lock_everyone_out(server, api):
    name = ok(api.get("/session"))["user"]["name"]
    assert ok(server.api.patch(f"/users/{name}", json={"quota_bytes": 5}))["quota_bytes"] == 5
    assert ok(server.api.patch(f"/users/{name}", json={"disabled": True}))["quota_bytes"] == 5
    ok(api.get("/jobs"), 401)
    ok(server.api.post("/users", json={"name": name.upper()}), 409)
    ok(server.api.post("/users", json={"name": "../x"}), 422)
    ok(server.api.patch("/users/admin", json={"admin": False}), 409)


@embedded_only
def test_the_command_line_adds_lists_and_revokes(server):
    name = f"ann-{secrets.token_hex(2)}"
    api = server.client(server.run("users", "add", name, "--quota", "1.5GB").stdout.strip())
    assert ok(api.get("/session"))["user"]["quota_bytes"] == 1_500_000_000
    token_id = server.run("users", "tokens", name).stdout.splitlines()[1].split()[0]
    assert server.run("users", "revoke", token_id).returncode == 0
    ok(api.get("/jobs"), 401)


def test_no_secret_reaches_the_log_or_the_disk(server, api):
    token = api.headers["Authorization"].split()[1]
    ok(api.post("/session", json={"token": token}))
    api.get(f"/jobs/{token}?token={token}")
    stored = b"".join(path.read_bytes() for path in server.data_dir.glob("trex.db*")).decode("latin-1")
    passwords = re.findall(
        r":(\w+)@", " ".join(v for k, v in server.environment.items() if k.startswith("TREX_"))
    )
    for secret in (token, server.token, api.cookies["trex_session"], *passwords):
        assert secret not in server.log + stored
    entries = [json.loads(line) for line in server.log.splitlines() if line.startswith("{")]
    assert any(entry.get("route") == "/jobs/{job_id}" and entry["status"] == 404 for entry in entries)

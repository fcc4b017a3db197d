"""Schemathesis against our own OpenAPI schema: no request earns a 500, and every answer is as documented."""

import subprocess
import sys
from pathlib import Path

from tests.service import calls

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_no_generated_request_breaks_the_server(server, new_user, tmp_path):
    api = new_user(admin=True)
    scan = calls.upload(api)
    job_id = calls.finished(api, calls.submit(api, scan))["id"]
    upload_id = api.post("/uploads", json={"files": [{"path": "a.npy", "size": 99}]}).json()["id"]
    name = api.get("/session").json()["user"]["name"]
    # Real ids, or nearly every request would end at a 404; and the admin of other tests is left alone.
    known = {
        "job_id": job_id,
        "scan_id": scan,
        "upload_id": upload_id,
        "token_id": "none",
        "name": f"{name}-x",
    }
    lines = [f'"path.{key}" = "{value}"' for key, value in known.items()]
    (tmp_path / "schemathesis.toml").write_text("\n".join(["[parameters]", *lines]))
    server.add_user(f"{name}-x")
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json"]
    command += [
        "--header",
        f"Authorization: {api.headers['Authorization']}",
        "--checks",
        CHECKS,
        "--seed",
        "1",
    ]
    command += ["--phases", "fuzzing", "--max-examples", "8", "--generation-database", "none", "--no-shrink"]
    command += ["--exclude-operation-id-regex", "delete_(scan|job|upload)|make_sample"]
    logged = len(server.log)
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr
    assert "unexpected failure" not in server.log[logged:]

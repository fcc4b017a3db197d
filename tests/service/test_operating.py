"""Starting, stopping, watching, backing up and upgrading a server."""

import json
import re
import secrets
import shutil
import signal
import sqlite3
from contextlib import closing
from pathlib import Path

import httpx
import numpy as np
import psutil
import pytest
from click.testing import CliRunner
from prometheus_client.parser import text_string_to_metric_families

from tests.service import calls
from tests.service.calls import ENDLESS, ok
from tests.service.harness import Service, is_running, until
from trex_cli.main import main

RELEASES = Path(__file__).parent / "releases"


def test_a_first_start_prints_a_link_and_a_restart_keeps_everything(tmp_path):
    # With so long a lease the worker never looks unasked: only the broker can tell it of a job.
    with Service(tmp_path, "--device", "cpu", admin_token=None, lease_seconds=5000) as server:
        api = server.api
        assert f"{server.url}/#/sign-in?token={server.token}" in server.log
        scan = calls.upload(api)
        done = calls.finished(api, calls.submit(api, scan))["id"]
        volume = calls.volume(api, done)
        interrupted = calls.progressing(api, calls.submit(api, scan, ENDLESS))
        stream = calls.events(api, interrupted)
        next(stream)

        listening = {
            c.laddr for p in server.family() for c in p.net_connections("inet") if c.status == "LISTEN"
        }
        assert listening == {("127.0.0.1", server.port)}
        second = server.run("serve", "--port", "0")
        assert (second.returncode, second.stderr.count("\n")) == (1, 1)
        assert "already running" in second.stderr

        for number in (signal.SIGINT, signal.SIGTERM):
            family = server.family()
            server.process.send_signal(number)
            assert server.process.wait(30) == 0
            assert not any(map(is_running, family))
            assert "Traceback" not in server.log
            server.start()
            # The first token still works, and the job has not had to wait for its lease.
            np.testing.assert_array_equal(calls.volume(api, done), volume)
            until(lambda: calls.job(api, interrupted)["state"] == "running")

        family = server.family()
        server.process.kill()
        until(lambda: not any(map(is_running, family)), 20)


def test_a_missing_gpu_and_a_taken_port_are_one_clear_line(embedded, tmp_path):
    for command in ("worker", "serve"):
        done = embedded.run(command, "--device", "cuda:99")
        assert (done.returncode, done.stderr.count("\n")) == (1, 1), done.stderr
        assert "there is no device cuda:99" in done.stderr
    taken = embedded.run("serve", "--port", embedded.port, "--data-dir", tmp_path)
    assert taken.returncode == 1
    assert "choose another --port" in taken.stderr


def test_serve_starts_one_worker_for_each_visible_gpu(monkeypatch, tmp_path):
    chosen = []
    monkeypatch.setattr("trex_core.backends.devices.visible_devices", lambda: ["cuda:0", "cuda:1"])
    monkeypatch.setattr("trex_cli.serving.serve", lambda store, host, port, devices: chosen.extend(devices))
    CliRunner().invoke(main, ["serve", "--data-dir", str(tmp_path)], catch_exceptions=False)
    assert chosen == ["cuda:0", "cuda:1"]


def test_status_and_metrics_show_the_workers_and_the_queue(server, api):
    job_id = calls.progressing(api, calls.submit(api, calls.upload(api), ENDLESS))
    [busy] = [worker for worker in ok(server.api.get("/status"))["workers"] if worker["job_id"]]
    assert (busy["job_id"], busy["device"]) == (job_id, "cpu")
    assert 0 < busy["memory_bytes"] <= psutil.virtual_memory().total
    families = text_string_to_metric_families(server.api.get("/metrics").text)
    samples = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    assert samples["trex_jobs", "running"] == 1
    assert samples["trex_requests_total", "/jobs", "202"] >= 1


def test_pages_load_nothing_from_elsewhere(embedded):
    for path in ("/", "/docs"):
        response = httpx.get(embedded.url + path).raise_for_status()
        assert response.headers["Content-Security-Policy"].startswith("default-src 'self'")
        assert not re.search(r"""(src|href)=["']?(https?:)?//""", response.text)
    schema = httpx.get(f"{embedded.url}/openapi.json").json()
    assert all(path in response.text for path in schema["paths"])
    assert set(re.findall('href="#(.*?)"', response.text)) <= set(re.findall('id="(.*?)"', response.text))


def test_a_backup_taken_while_running_restores(server, api, tmp_path):
    scan = calls.upload(api)
    first = calls.finished(api, calls.submit(api, scan))["id"]
    backup = tmp_path / "backup"
    server.run("backup", backup).check_returncode()
    second = calls.finished(api, calls.submit(api, scan, name="since the last backup"))["id"]
    running = calls.progressing(api, calls.submit(api, scan, ENDLESS))
    server.run("backup", backup).check_returncode()
    api.post(f"/jobs/{running}/cancel")

    url = None
    if postgres := getattr(server, "postgres", None):
        url = postgres.create(f"restored_{secrets.token_hex(4)}")
        postgres.tool(
            "pg_restore", "--no-owner", "--dbname", url, backup / "database.dump"
        ).check_returncode()
    with Service(tmp_path, "--no-worker", data_dir=backup, database_url=url, lease_seconds=2) as restored:
        again = restored.client(api.headers["Authorization"].split()[1])
        for job_id in (first, second):
            np.testing.assert_array_equal(calls.volume(again, job_id), calls.volume(api, job_id))
        until(lambda: calls.job(again, running)["state"] == "queued")
        assert ok(again.post(f"/scans/{scan}/inspect"))["shape"] == list(calls.SMALL.sinogram.shape)


@pytest.mark.parametrize("release", sorted(RELEASES.iterdir()), ids=lambda path: path.name)
def test_the_data_directory_of_an_earlier_release_opens(tmp_path, release):
    data_dir = shutil.copytree(release, tmp_path / "data")
    with closing(sqlite3.connect(data_dir / "trex.db")) as database:
        database.executescript((release / "trex.sql").read_text())
    known = json.loads((release / "contents.json").read_text())
    with Service(tmp_path, "--device", "cpu") as server:
        api = server.client(known["token"])
        assert calls.ended_exactly_once(api, known["succeeded"], 3)
        stored = calls.volume(api, known["succeeded"])
        assert stored.sum() == pytest.approx(known["sum"])
        api.get(f"/jobs/{known['succeeded']}/result?format=tiff").raise_for_status()
        calls.finished(api, known["queued"])
        np.testing.assert_allclose(calls.volume(api, known["queued"]), stored, atol=1e-3 * stored.max())
        assert ok(api.get(f"/uploads/{known['upload']}"))["files"][0]["offset"] == 4

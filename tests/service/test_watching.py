"""A watched folder takes each finished scan once, exports its result, and tells the webhook."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import tifffile

from tests.service import calls
from tests.service.calls import HALF_TURN, PARALLEL, ok
from tests.service.harness import Service, until


@pytest.fixture
def webhook():
    """It is down for the first message."""
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204 if len(received) > 1 else 503)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever).start()
        yield f"http://127.0.0.1:{listener.server_port}/secret-path", received
        listener.shutdown()


def test_a_watched_folder_from_the_scanner_to_the_export_folder(tmp_path, webhook):
    (url, received), scanner, exports = webhook, tmp_path / "scanner", tmp_path / "exports"
    exports.mkdir()
    calls.write_series(scanner / "old")
    settings = {"import_dirs": scanner, "export_dir": exports, "webhook_url": url, "watch_seconds": 0.2}
    with Service(tmp_path / "server", "--device", "cpu", **settings) as server:
        token = server.add_user("ann", quota_bytes=1)
        api = server.client(token)
        client = calls.client(server, api)
        preset = client.save_preset("half turn", HALF_TURN, keep=["angles", "distances"])
        watch = client.watch(
            "scanner", preset_id=preset["id"], quiet_seconds=0.5, export=True, existing=False
        )

        def says(words):
            until(lambda: words in " ".join(client.watches()[0]["notes"]), 60)

        def names():
            return [job["name"] for job in client.batch(watch["batch_id"])["jobs"]]

        calls.write_series(scanner / "new", PARALLEL.sinogram[:20])
        says("new: it may be unfinished: its 20 views cover 120°")
        calls.write_series(scanner / "new", PARALLEL.sinogram[20:], first=20)
        says("Paused until there is room")
        assert names() == []
        ok(server.api.patch("/users/ann", json={"quota_bytes": 10**9}))
        (first,) = until(lambda: client.batch(watch["batch_id"])["job_ids"])
        until(lambda: calls.job(api, first)["export"] == "done")
        exported = exports / calls.job(api, first)["export_note"]
        np.testing.assert_array_equal(tifffile.imread(exported), calls.volume(api, first))

        batch = client.submit_batch(
            [calls.job(api, first)["scan_id"]], HALF_TURN, name="<!here>", export=True
        )
        until(lambda: [message["event"] for message in received] == ["job", "job", "job", "batch"])
        assert received[-1]["text"] == "ann's batch &lt;!here&gt; has ended: 1 of 1 done"
        assert "secret-path" not in server.log

        client.pin(first)
        server.stop()
        calls.write_series(scanner / "later")
        server.environment["TREX_EXPIRE_DAYS"] = "1e-6"
        server.start()
        until(lambda: api.get(f"/jobs/{batch['job_ids'][0]}").status_code == 404)
        until(lambda: len(list(exports.glob("ann/later*.tif"))) == 1)
        time.sleep(1)
        assert sorted(scan["name"] for scan in client.search("scans")) == ["later", "new"]
        assert calls.job(api, first)["pinned"] and len(list(exports.glob("ann/*.tif"))) == 3

"""The Python client and `trex submit`, over a link that keeps dropping."""

import json
import select
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress

import nibabel
import numpy as np
import pytest
import tifffile

import trex_core
from tests.service import calls
from tests.service.calls import QUICK, SMALL, ok
from trex_client import Client, ServiceError, uploading

pytestmark = pytest.mark.parametrize("server", ["embedded"], indirect=True)


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture
def token(api):
    return api.headers["Authorization"].split()[1]


@contextmanager
def poor_link(port, budget):
    """A relay that cuts each connection after `budget` bytes, and loses the first answer to a submit."""
    cuts = []

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            left, losing = budget, False
            with socket.create_connection(("127.0.0.1", port)) as upstream, suppress(OSError):
                other = {self.request: upstream, upstream: self.request}
                while left > 0:
                    [ready, *_], _, _ = select.select(list(other), [], [])
                    if not (data := ready.recv(left)):
                        return
                    if losing and ready is upstream:
                        cuts.append("answer")
                        return
                    losing |= data.startswith(b"POST /api/v1/jobs ") and "answer" not in cuts
                    other[ready].sendall(data)
                    left -= len(data)
                cuts.append("budget")

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        threading.Thread(target=relay.serve_forever, args=(0.05,)).start()
        try:
            yield f"http://127.0.0.1:{relay.server_address[1]}", cuts
        finally:
            relay.shutdown()


def test_upload_events_and_download_all_survive_dropped_links(server, api, token, tmp_path, monkeypatch):
    monkeypatch.setattr(uploading, "CHUNK_BYTES", 5000)
    scan_path, reference_path, _ = SMALL.save(tmp_path)
    spec = SMALL.spec | {"method": {"name": "sart", "sweeps": 200}}
    with poor_link(server.port, 14_000) as (url, cuts), Client(url, token) as client:
        job = client.submit(client.upload(scan_path, reference=reference_path)["id"], spec)
        seen = []
        client.wait(job["id"], seen.append)
        client.download(job["id"], tmp_path / "volume.npy")
        client.download(job["id"], tmp_path / "volume.nii.gz")

    assert (
        nibabel.load(tmp_path / "volume.nii.gz").get_fdata().max() == np.load(tmp_path / "volume.npy").max()
    )
    assert "answer" in cuts and len(cuts) > 5
    assert ok(api.get("/jobs"))["total"] == 1
    assert [event.data["sweep"] for event in seen if event.kind == "progress"] == list(range(1, 201))
    expected = trex_core.reconstruct(scan_path, spec, device="cpu").volume
    np.testing.assert_array_equal(np.load(tmp_path / "volume.npy"), expected)


def test_an_interrupted_upload_goes_on_in_the_next_run(server, api, token, tmp_path, monkeypatch):
    monkeypatch.setattr(uploading, "CHUNK_BYTES", 1000)
    np.save(tmp_path / "scan.npy", SMALL.sinogram)

    def interrupt(sent, total):
        if sent == 3000:
            raise KeyboardInterrupt

    with Client(server.url, token) as client, pytest.raises(KeyboardInterrupt):
        client.upload(tmp_path / "scan.npy", on_progress=interrupt)
    sent = []
    with Client(server.url, token) as client:
        scan = client.upload(tmp_path / "scan.npy", on_progress=lambda done, total: sent.append(done))
    assert sent[0] >= 3000
    assert ok(api.get("/session"))["user"]["used_bytes"] == scan["bytes"]


def test_a_refusal_is_raised_at_once_with_its_field(server, api, token):
    with Client(server.url, token) as client, pytest.raises(ServiceError) as caught:
        client.submit(calls.upload(api), {"method": {"name": "magic"}})
    assert (caught.value.status, caught.value.field) == (422, "method.name")


def test_trex_submit_saves_the_volume_or_says_why_not(server, api, token, tmp_path):
    scan_path, reference_path, spec_path = SMALL.save(tmp_path)
    spec_path.write_text(json.dumps(QUICK))
    environment = {"TREX_URL": server.url, "TREX_TOKEN": token}
    options = ["--spec", spec_path, "--reference", reference_path, "-o", tmp_path / "volume.tif"]
    done = server.run("submit", scan_path, *options, **environment)
    assert done.returncode == 0 and "SNR" in done.stderr, done.stderr
    np.testing.assert_array_equal(
        tifffile.imread(tmp_path / "volume.tif"), calls.volume(api, done.stdout.strip())
    )

    scan_path.write_bytes(scan_path.read_bytes()[:-500])
    refused = server.run("submit", scan_path, "-o", tmp_path / "none.npy", **environment)
    assert (refused.returncode, refused.stderr.count("\n")) == (1, 1), refused.stderr
    assert not list(tmp_path.glob("*none*"))

"""Getting scans in, and refusing bad ones before any work is queued."""

import asyncio
import hashlib
import io
import json
import zipfile

import numpy as np
import psutil
import pytest
import tifffile

from tests.service import calls
from tests.service.calls import QUICK, SMALL, npy, ok
from tests.service.harness import until
from trex_api.readers import Readers
from trex_core import InputError

embedded_only = pytest.mark.parametrize("server", ["embedded"], indirect=True)
SCAN = npy(SMALL.sinogram)


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def with_geometry(**changes):
    return QUICK | {"geometry": QUICK["geometry"] | changes}


BAD_FILES = {
    "truncated": [("scan.npy", SCAN[:-999])],
    "pickled": [("scan.npy", npy(np.array([{"a": 1}], object)))],
    "one axis": [("scan.npy", npy(np.ones(50)))],
    "empty": [("scan.npz", b"")],
    "no scan": [("notes.txt", b"nothing here")],
    "climbing name": [("../../scan.npy", SCAN)],
    "same name twice": [("scan.npy", SCAN), ("scan.npy", SCAN)],
    "climbing zip": [("scan.zip", zipped(**{"../scan.npy": SCAN}))],
    "swelling zip": [("scan.zip", zipped(**{"scan.npy": npy(np.zeros((4000, 4000), np.float32))}))],
    "spec with a typo": [("scan.npy", SCAN), ("settings.json", b'{"geometry": {"beem": "fan"}}')],
}
BAD_SPECS = {
    "geometry.angles_deg": with_geometry(angles_deg=[0, 10, 20]),
    "geometry.pixel": with_geometry(pixel=1),
    "geometry.source_detector_mm": with_geometry(
        source_detector_mm=QUICK["geometry"]["source_origin_mm"] - 1
    ),
    "method.name": QUICK | {"method": {"name": "magic"}},
    "method.sweeps": QUICK | {"method": {"name": "sart", "sweeps": 10_001}},
    "spec": json.dumps(QUICK),
}


@embedded_only
@pytest.mark.parametrize("files", BAD_FILES.values(), ids=BAD_FILES)
def test_an_unreadable_upload_is_refused_and_leaves_nothing(server, api, files):
    before = set(server.data_dir.glob("scans/*"))
    problem = ok(api.post("/scans", files=[("files", file) for file in files]), 422)
    assert str(server.data_dir) not in problem["detail"]
    assert "unexpected" not in problem["detail"]
    assert set(server.data_dir.glob("scans/*")) == before
    assert ok(api.get("/session"))["user"]["used_bytes"] == 0


@embedded_only
@pytest.mark.parametrize("field", BAD_SPECS)
def test_a_bad_spec_names_its_field_and_queues_nothing(api, field):
    scan = calls.upload(api)
    assert ok(api.post("/jobs", json={"scan_id": scan, "spec": BAD_SPECS[field]}), 422)["field"] == field
    findings = ok(api.post(f"/scans/{scan}/inspect", json={"spec": BAD_SPECS[field]}))["findings"]
    assert field in [finding["field"] for finding in findings if finding["level"] == "error"]
    assert ok(api.get("/jobs"))["total"] == 0


@embedded_only
def test_a_view_of_nan_a_wrong_reference_and_a_vast_volume_queue_nothing(api):
    holed = SMALL.sinogram.copy()
    holed[5] = np.nan
    response = api.post("/scans", files={"files": ("scan.npy", npy(holed))})
    if response.status_code == 201:
        response = api.post("/jobs", json={"scan_id": response.json()["id"], "spec": QUICK})
    assert "NaN" in ok(response, 422)["detail"]
    misfit = calls.upload(api, reference=np.ones((5, 5), np.float32))
    assert "reference" in ok(api.post("/jobs", json={"scan_id": misfit, "spec": QUICK}), 422)["detail"]
    vast = QUICK | {"volume": {"shape": [400_000, 400_000], "voxel_mm": 1.6e-5}}
    assert "memory" in ok(api.post("/jobs", json={"scan_id": calls.upload(api), "spec": vast}), 422)["detail"]
    assert ok(api.get("/jobs"))["total"] == 0
    assert calls.finished(api, calls.submit(api, misfit, use_reference=False))["snr_db"] is None


@embedded_only
def test_a_scan_with_no_geometry_can_be_looked_into(api):
    url = f"/scans/{calls.upload(api)}"
    report = ok(api.post(f"{url}/inspect"))
    assert report["shape"] == list(SMALL.sinogram.shape)
    assert "geometry.angles_deg" in [f["field"] for f in report["findings"] if f["code"] == "missing"]
    np.testing.assert_array_equal(
        calls.image(api.post(f"{url}/image", json={"kind": "sinogram"})), SMALL.sinogram
    )
    assert ok(api.post(f"{url}/inspect", json={"spec": QUICK}))["estimate"]["result_bytes"] == 4 * 64 * 64

    def error_at(center):
        trial = calls.image(
            api.post(f"{url}/image", json={"kind": "center", "spec": QUICK, "center_px": center})
        )
        return np.linalg.norm(trial - SMALL.reference)

    true_center = QUICK["geometry"]["center_px"]
    assert error_at(true_center) < min(error_at(true_center - 3), error_at(true_center + 3))


@embedded_only
def test_a_spec_file_is_read_as_windows_saves_it(api):
    saved = json.dumps(QUICK, indent=2).replace("\n", "\r\n").encode("utf-16")
    assert ok(api.post("/specs", content=saved)) == QUICK
    files = [
        ("files", ("scan.npy", SCAN)),
        ("files", ("mine.json", saved)),
        ("files", ("log.json", b'{"kV": 80}')),
    ]
    assert ok(api.post("/scans", files=files), 201)["spec"] == QUICK


def test_an_upload_resumes_at_an_offset_and_checks_its_sums(api):
    declared = [
        {"path": "run 7/scan.npy", "size": len(SCAN), "sha256": sha256(SCAN)},
        {"path": "run 7/x", "size": 0},
    ]
    url = f"/uploads/{ok(api.post('/uploads', json={'files': declared}), 201)['id']}"

    def send(offset, data, **query):
        return api.put(f"{url}/files/0", params={"offset": offset, **query}, content=data)

    assert ok(send(0, SCAN[:1000])) == {"offset": 1000}
    ok(send(2000, SCAN[2000:]), 409)
    ok(send(1000, SCAN[1000:], sha256=sha256(b"other")), 422)
    ok(send(1000, SCAN), 422)
    ok(api.post(f"{url}/finish"), 409)
    assert ok(api.get(url))["files"][0]["offset"] == 1000
    assert ok(api.get("/scans"))["total"] == 0
    assert [upload["bytes"] for upload in ok(api.get("/uploads"))] == [len(SCAN)]

    ok(send(1000, bytes(len(SCAN) - 1000)))
    assert "checksum" in ok(api.post(f"{url}/finish"), 422)["detail"]
    ok(send(1000, SCAN[1000:], sha256=sha256(SCAN[1000:])))
    scan = ok(api.post(f"{url}/finish"), 201)
    assert (scan["name"], scan["bytes"], scan["shape"]) == ("run 7", len(SCAN), list(SMALL.sinogram.shape))
    assert ok(api.post(f"{url}/finish"), 201) == scan
    ok(send(0, b"late"), 409)


@embedded_only
@pytest.mark.parametrize("packed", [False, True])
def test_a_folder_or_zip_of_tiffs_keeps_its_order_and_counts_in_full(server, api, packed):
    stack = np.random.default_rng(1).uniform(0.1, 1, (12, 4, 16)).astype(np.float32)
    tiffs = {}
    for view in np.random.default_rng(2).permutation(12):
        tifffile.imwrite(buffer := io.BytesIO(), stack[view])
        tiffs[f"Zähne/view_{view}.tif"] = buffer.getvalue()
    sent = {"Zähne.zip": zipped(**tiffs)} if packed else tiffs
    scan = ok(api.post("/scans", files=[("files", file) for file in sent.items()]), 201)
    assert (scan["name"].removesuffix(".zip"), scan["file_count"]) == ("Zähne", 12)
    stored = [path for path in (server.data_dir / "scans" / scan["id"]).rglob("*") if path.is_file()]
    assert scan["bytes"] == sum(map(len, tiffs.values())) == sum(path.stat().st_size for path in stored)
    shown = api.post(f"/scans/{scan['id']}/image", json={"kind": "projection", "index": 10})
    np.testing.assert_array_equal(calls.image(shown), stack[10])


def test_limits_and_quotas_refuse_before_the_bytes_are_sent(new_user):
    api = new_user()
    ok(api.post("/uploads", json={"files": [{"path": "big", "size": 51 * 10**6}]}), 413)
    ok(api.post("/uploads", json={"files": [{"path": str(n), "size": 1} for n in range(41)]}), 413)
    ok(api.post("/jobs", json={"scan_id": "x", "spec": {"geometry": {"angles_deg": [1.5] * 50_000}}}), 413)
    ok(
        api.post("/jobs", content=iter([b" " * 60_000] * 2), headers={"Content-Type": "application/json"}),
        413,
    )

    poor = new_user(quota_bytes=len(SCAN) + 5000)
    scan = calls.upload(poor)
    assert "quota" in ok(poor.post("/scans", files={"files": ("scan.npy", SCAN)}), 413)["detail"]
    assert "quota" in ok(poor.post("/jobs", json={"scan_id": scan, "spec": QUICK}), 413)["detail"]
    request = poor.build_request("POST", "/scans", files={"files": ("scan.npy", SCAN)})
    headers = {"Content-Type": request.headers["Content-Type"]}
    ok(poor.post("/scans", content=iter([request.read()]), headers=headers), 413)
    ok(poor.delete(f"/scans/{scan}"), 204)
    calls.upload(poor)


@embedded_only
def test_imports_stay_inside_their_folder_and_notice_changes(api, import_dir):
    (import_dir / "day 1").mkdir()
    (import_dir / "day 1" / "scan.npy").write_bytes(SCAN)
    outside = import_dir.parent / "private.npy"
    outside.write_bytes(SCAN)
    (import_dir / "link.npy").symlink_to(outside)

    assert [entry["path"] for entry in ok(api.get("/imports?path=scanner"))["items"]] == ["scanner/day 1"]
    for path in ("scanner/../private.npy", "scanner/link.npy", str(outside), f"scanner/{outside}"):
        ok(api.post("/scans/import", json={"paths": [path]}), 404)
        ok(api.post("/scans/import", json={"paths": ["scanner/day 1"], "reference": path}), 404)
    ok(api.get("/imports?path=scanner/.."), 404)

    scan = ok(api.post("/scans/import", json={"paths": ["scanner/day 1"]}), 201)
    assert (scan["name"], scan["bytes"]) == ("day 1", 0)
    calls.finished(api, calls.submit(api, scan["id"]))
    (import_dir / "day 1" / "scan.npy").write_bytes(npy(2 * SMALL.sinogram))
    assert "changed" in ok(api.post("/jobs", json={"scan_id": scan["id"], "spec": QUICK}), 422)["detail"]
    ok(api.delete(f"/scans/{scan['id']}"), 204)
    assert (import_dir / "day 1" / "scan.npy").exists()


@embedded_only
def test_the_api_opens_no_file_itself_and_outlives_its_readers(server, api):
    calls.upload(api)
    for reader in server.processes("reader"):
        assert 0 < reader.rlimit(psutil.RLIMIT_DATA)[0] < 2**60
        reader.kill()
    until(lambda: not server.processes("reader"))
    calls.upload(api)
    loaded = " ".join(mapping.path for mapping in server.processes("api")[0].memory_maps())
    assert not any(library in loaded for library in ("llvmlite", "h5py", "imagecodecs"))


@pytest.mark.parametrize("store", ["sqlite"], indirect=True)
def test_a_reader_that_takes_too_long_is_ended(store):
    before = set(psutil.Process().children())
    readers = Readers(store, size=2, kept=1, seconds=0.01)
    with pytest.raises(InputError, match="TREX_READ_SECONDS"):
        asyncio.run(readers.call("ann", "decode_spec", b"{}"))
    assert set(psutil.Process().children()) <= before

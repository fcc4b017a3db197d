"""Nothing in an upload reaches the neighbouring folder, which stands for another user's scan."""

import gc
import tempfile
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
import tifffile

from tests.scans.made import opened, project, report_of
from trex_core import InputError
from trex_core.io import Limits, read_array

INTEGRALS, _, SECTION = project(views=12, rows=5)


@pytest.fixture
def upload(tmp_path):
    for name in ("upload", "other"):
        (tmp_path / name).mkdir()
    with h5py.File(tmp_path / "other/scan.h5", "w") as file:
        file["data"] = INTEGRALS
    INTEGRALS.tofile(tmp_path / "other/scan.raw")
    return tmp_path / "upload"


def external_link(file, target):
    file["data"] = h5py.ExternalLink(target, "data")


def soft_link_through_external(file, target):
    file["elsewhere"] = h5py.ExternalLink(target, "/")
    file["data"] = h5py.SoftLink("/elsewhere/data")


def virtual(file, target, name="data"):
    layout = h5py.VirtualLayout(INTEGRALS.shape, "f4")
    layout[:] = h5py.VirtualSource(target, name, INTEGRALS.shape)
    file.create_virtual_dataset("data", layout)


def virtual_through_link(file, target):
    file["linked"] = h5py.ExternalLink(target, "data")
    virtual(file, ".", "linked")


def external_storage(file, target):
    file.create_dataset("data", INTEGRALS.shape, "f4", external=target.replace(".h5", ".raw"))


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize(
    "refer", [external_link, soft_link_through_external, virtual, virtual_through_link, external_storage]
)
def test_hdf5_references(upload, monkeypatch, refer, relative):
    monkeypatch.chdir(upload)
    with h5py.File(upload / "mine.h5", "w") as file:
        refer(file, "../other/scan.h5" if relative else str(upload.parent / "other/scan.h5"))
    np.testing.assert_array_equal(
        opened(upload, geometry=SECTION, input={"data": "data"}).line_integrals(), INTEGRALS
    )
    for names in ({}, {"data": "data"}):
        with pytest.raises(InputError, match=r"missing from the upload|stored outside"):
            opened(upload, geometry=SECTION, input=names, root=upload)
    with pytest.raises(InputError):
        read_array(upload / "mine.h5", root=upload)


def test_links_in_a_circle(upload):
    with h5py.File(upload / "mine.h5", "w") as file:
        file["data"] = h5py.SoftLink("/data")
        group = file.create_group("group")
        group["again"] = group
    with pytest.raises(InputError, match="circle"):
        opened(upload, root=upload)


def test_symbolic_link(upload):
    (upload / "scan.h5").symlink_to(upload.parent / "other/scan.h5")
    for source in (upload, upload / "scan.h5", upload / "../other"):
        with pytest.raises(InputError, match="outside the upload"):
            opened(source, root=upload)


def test_nikon_input_folder(upload):
    tifffile.imwrite(upload.parent / "other/a_0001.tif", INTEGRALS)
    (upload / "a.xtekct").write_text("Name=a\nInputFolderName=..\\other\n")
    assert report_of(upload).shape == [12, 5, 48]
    assert report_of(upload, root=upload).shape is None


@pytest.mark.parametrize("name", ["../a.npy", "a/../../a.npy", "..\\a.npy", "{}/a.npy"])
def test_archive_paths(upload, name):
    with zipfile.ZipFile(upload / "scan.zip", "w") as archive:
        archive.writestr(name.format(upload.parent), b"")
    with pytest.raises(InputError, match="outside the archive"):
        opened(upload, root=upload)


def write_zip(path, zeros):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.npy", zeros.tobytes())


def write_hdf5(path, zeros):
    with h5py.File(path, "w") as file:
        file.create_dataset("data", data=zeros, compression="gzip")


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.zip", write_zip),
        ("a.npz", lambda path, zeros: np.savez_compressed(path, sinogram=zeros)),
        ("a.mat", lambda path, zeros: scipy.io.savemat(path, {"s": {"a": zeros}}, do_compression=True)),
        ("a.h5", write_hdf5),
        ("a.tif", lambda path, zeros: tifffile.imwrite(path, zeros, compression="zlib")),
    ],
)
def test_declared_size_is_checked(upload, name, write):
    write(upload / name, np.zeros((10, 200, 200), np.float32))
    assert (upload / name).stat().st_size < 1e5
    (error,) = report_of(upload, root=upload, limits=Limits(unpacked_bytes=10**6)).errors
    assert "declares" in error.message


def test_an_unpacked_archive_goes_with_its_scan(upload, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(upload))
    with zipfile.ZipFile(upload / "scan.zip", "w") as archive:
        archive.write(upload.parent / "other/scan.h5", "scan.h5")
    scan = opened(upload / "scan.zip", geometry=SECTION)
    gc.collect()
    np.testing.assert_array_equal(scan.line_integrals(), INTEGRALS)
    del scan
    gc.collect()
    assert [path.name for path in upload.iterdir()] == ["scan.zip"]

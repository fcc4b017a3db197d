"""Every format takes its slabs in any order, survives a kill, and streams as the bytes of its file."""

import errno

import numpy as np
import pytest
import zarr

from trex_core import InputError, Spec
from trex_core.io import read_array
from trex_core.io.writers import FORMATS, open_output, output_bytes, raw_voxels, stream_volume, write_volume

VOLUME = np.random.default_rng(0).normal(0.02, 0.01, (37, 6, 5)).astype(np.float32)
SPEC = Spec.parse({"volume": {"shape": [37, 6, 5], "voxel_mm": 0.25}})
FINAL = Spec.parse(SPEC.to_dict() | {"method": {"name": "trex", "rho": 2}})
FILES = [(f"v{kind.suffix}", name) for name, kind in FORMATS.items() if name != "tiff8"] + [
    ("v.nii.gz", None),
    ("v.zarr", None),
]
every_file = pytest.mark.parametrize(("name", "format"), FILES)


def stored(path):
    if path.suffix == ".nrrd":
        return np.frombuffer(path.read_bytes().partition(b"\n\n")[2], "<f4").reshape(VOLUME.shape)
    if "zarr" not in path.name:
        return read_array(path)
    return zarr.open_group(zarr.storage.ZipStore(path) if path.is_file() else path, mode="r")["0"][:]


def size(path):
    return sum(file.stat().st_size for file in [path, *path.rglob("*")] if file.is_file())


@every_file
def test_slabs_in_any_order_across_a_kill(tmp_path, name, format):
    path = tmp_path / name
    first = open_output(path, VOLUME.shape, SPEC, format=format, resumable=True)
    first.write(20, VOLUME[20:])
    first.sync()
    assert not first.holds_earlier_work()
    assert not path.exists()

    second = open_output(path, VOLUME.shape, SPEC, format=format, resumable=True)
    assert second.holds_earlier_work()
    second.write(0, VOLUME[:20])
    volume = second.finish(FINAL)()
    for found in (volume, volume if name == "v.zip" else stored(path)):
        np.testing.assert_allclose(found, VOLUME, rtol=0, atol=1e-6 * (format == "tiff16"))
    assert [file.name for file in tmp_path.iterdir()] == [name]
    assert size(path) <= output_bytes(path, VOLUME.shape, format)


@every_file
def test_another_spec_does_not_resume(tmp_path, name, format):
    open_output(tmp_path / name, VOLUME.shape, SPEC, format=format, resumable=True).sync()
    other = open_output(tmp_path / name, VOLUME.shape, FINAL, format=format, resumable=True)
    assert not other.holds_earlier_work()
    other.discard()
    assert not list(tmp_path.iterdir())


def test_a_full_disk_is_named_and_spoils_no_earlier_slab(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    output = open_output(tmp_path / "v.h5", VOLUME.shape, SPEC, resumable=True)
    output.write(0, VOLUME[:20])
    with monkeypatch.context() as patch:
        patch.setattr(raw_voxels.RawVoxels, "write", full)
        with pytest.raises(OSError, match="the disk is full"):
            output.write(20, VOLUME[20:])
    output.write(20, VOLUME[20:])
    np.testing.assert_array_equal(output.finish(SPEC)(), VOLUME)


def test_a_volume_larger_than_the_disk_is_refused_at_once(tmp_path):
    with pytest.raises(InputError, match="no room"):
        open_output(tmp_path / "v.npy", (2**20,) * 3, SPEC)


@pytest.mark.parametrize("format", FORMATS)
def test_a_stream_is_the_file(tmp_path, format):
    np.save(tmp_path / "stored.npy", VOLUME)
    stream = stream_volume(tmp_path / "stored.npy", format, SPEC)
    whole, path = b"".join(stream.read()), tmp_path / f"v{FORMATS[format].suffix}"
    if FORMATS[format].series_of:
        write_volume(VOLUME, tmp_path / "volume.zip", SPEC, format)
        assert whole == (tmp_path / "volume.zip").read_bytes()
        return
    if stream.size is None:
        path.write_bytes(whole)
        np.testing.assert_array_equal(stored(path), VOLUME)
        return
    write_volume(VOLUME, path, SPEC, format)
    assert whole == path.read_bytes()
    assert stream.size == len(whole)
    for start, stop in [(0, 1), (100, 1500), (len(whole) - 7, len(whole))]:
        assert b"".join(stream.read(start, stop)) == whole[start:stop]

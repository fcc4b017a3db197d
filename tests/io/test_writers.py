"""Each format is read back with its usual library."""

import json
import zipfile

import h5py
import mrcfile
import nibabel
import numpy as np
import pydicom
import pytest
import tifffile
import zarr
from PIL import Image

import trex_core
from trex_core import InputError, Spec
from trex_core.io import read_array
from trex_core.io.writers import FORMATS, format_for, volume, write_volume

VOLUME = np.random.default_rng(0).normal(0.02, 0.01, (3, 6, 4)).astype(np.float32)
# Slices 2 to 4 of a grid of 9: voxel [0, 0, 0] is at z = 1 + 2·0.25, y = 2 + 2.5·0.25, x = 3 − 1.5·0.25.
GRID = {"shape": [9, 6, 4], "voxel_mm": 0.25, "center_mm": [1, 2, 3], "slices": {"start": 2, "stop": 5}}
SPEC = Spec.parse({"volume": GRID, "input": {"data": "größe"}})
FIRST_XYZ = [2.625, 2.625, 1.5]


@pytest.fixture(autouse=True)
def small_slabs(monkeypatch):
    monkeypatch.setattr(volume, "_SLAB_VOXELS", 48)


def written(folder, name, format=None, array=VOLUME):
    write_volume(array, folder / name, SPEC, format)
    assert [path.name for path in folder.iterdir()] == [name]
    return folder / name


@pytest.mark.parametrize(
    "array", [VOLUME, VOLUME[0], VOLUME[:, ::-1].astype(float)], ids=["3d", "2d", "strided"]
)
@pytest.mark.parametrize("format", ["npy", "tiff", "tiff16", "bigtiff", "hdf5", "nifti", "mrc"])
def test_round_trip(tmp_path, format, array):
    path = written(tmp_path, f"v{FORMATS[format].suffix}", format, array)
    assert format_for(path) == format.removesuffix("16")
    np.testing.assert_allclose(
        read_array(path), array, rtol=0, atol=1e-6 if format == "tiff16" else 0, strict=False
    )
    assert read_array(path).shape == array.shape


@pytest.mark.parametrize("format", ["tiff", "tiff16"])
def test_tiff(tmp_path, format):
    with tifffile.TiffFile(written(tmp_path, "v.tif", format)) as tiff:
        stored, about, resolution = tiff.asarray(), tiff.imagej_metadata, tiff.pages[0].resolution
    assert (about["slices"], about["spacing"], about["unit"], resolution) == (3, 0.25, "mm", (4, 4))
    assert Spec.parse(json.loads(about["Info"])) == SPEC
    assert stored.dtype == (np.uint16 if format == "tiff16" else np.float32)
    np.testing.assert_allclose(about.get("c0", 0) + about.get("c1", 1) * stored, VOLUME, atol=1e-6)


def test_hdf5(tmp_path):
    with h5py.File(written(tmp_path, "v.h5")) as file:
        np.testing.assert_array_equal(file["volume"], VOLUME)
        assert [file["entry/data"][name][0] for name in "xyz"] == FIRST_XYZ
        assert [np.diff(file["entry/data"][name])[0] for name in "xyz"] == [0.25, -0.25, -0.25]
        assert Spec.parse(json.loads(file["entry/spec"][()])) == SPEC


@pytest.mark.parametrize("name", ["v.nii", "v.nii.gz"])
def test_nifti(tmp_path, name):
    image = nibabel.load(written(tmp_path, name))
    np.testing.assert_array_equal(image.get_fdata().T, VOLUME)
    for affine in (image.get_qform(), image.get_sform()):
        places = nibabel.affines.apply_affine(affine, [[0, 0, 0], [3, 2, 1]])
        np.testing.assert_allclose(places - FIRST_XYZ, [[0, 0, 0], [0.75, -0.5, -0.25]], atol=1e-6)
    assert (image.header.get_zooms(), image.header.get_xyzt_units()[0]) == ((0.25,) * 3, "mm")
    assert Spec.parse(json.loads(image.header.extensions[0].get_content())) == SPEC


def test_mrc(tmp_path):
    path = written(tmp_path, "v.mrc")
    assert mrcfile.validate(path)
    with mrcfile.open(path) as mrc:
        np.testing.assert_array_equal(mrc.data, VOLUME)
        np.testing.assert_allclose(mrc.header.origin.item(), np.multiply(FIRST_XYZ, [1e7, -1e7, -1e7]))
        assert mrc.voxel_size.item() == (2.5e6,) * 3


@pytest.mark.parametrize("name", ["v.zarr", "v.ome.zarr.zip"])
@pytest.mark.parametrize("shape", [(3, 261, 4), (261, 4)])
def test_zarr(tmp_path, name, shape):
    array = np.random.default_rng(0).random(shape, np.float32)
    path = written(tmp_path, name, array=array)
    group = zarr.open_group(zarr.storage.ZipStore(path) if path.is_file() else path, mode="r")
    np.testing.assert_array_equal(group["0"], array)
    np.testing.assert_allclose(
        group["1"][(0,) * len(shape)], array[(slice(2),) * len(shape)].mean(), rtol=1e-6
    )
    levels = group.attrs["ome"]["multiscales"][0]["datasets"]
    assert [level["coordinateTransformations"][0]["scale"][-1] for level in levels] == [0.25, 0.5]
    assert Spec.parse(group.attrs["trex"]["spec"]) == SPEC


def test_ome_zarr_reader_accepts_it(tmp_path):
    io, reader = pytest.importorskip("ome_zarr.io"), pytest.importorskip("ome_zarr.reader")
    (node,) = reader.Reader(io.parse_url(written(tmp_path, "v.zarr")))()
    np.testing.assert_array_equal(node.data[0], VOLUME)
    assert [axis["unit"] for axis in node.metadata["axes"]] == ["millimeter"] * 3


def test_a_failure_keeps_the_old_file(tmp_path, monkeypatch):
    path = written(tmp_path, "v.npy")

    def fail(self, *_):
        yield VOLUME[:1] * 0
        raise OSError("disk full")

    monkeypatch.setattr(volume.Volume, "slabs", fail)
    with pytest.raises(OSError, match="disk full"):
        write_volume(VOLUME, path, SPEC)
    assert list(tmp_path.iterdir()) == [path]
    np.testing.assert_array_equal(np.load(path), VOLUME)


def test_only_a_zarr_folder_is_replaced(tmp_path):
    write_volume(2 * VOLUME, written(tmp_path, "v.zarr"), SPEC)
    np.testing.assert_array_equal(zarr.open_group(tmp_path / "v.zarr")["0"], 2 * VOLUME)
    (tmp_path / "notes.zarr").mkdir()
    with pytest.raises(InputError, match="there already"):
        write_volume(VOLUME, tmp_path / "notes.zarr", SPEC)


def test_bigtiff_has_a_page_for_each_slice(tmp_path):
    with Image.open(written(tmp_path, "v.btf")) as image:
        image.seek(2)
        assert image.n_frames == 3
        np.testing.assert_array_equal(image, VOLUME[2])


@pytest.mark.parametrize(("format", "most"), [("tiff8", 255), ("tiff16", 65535), ("tiff8-series", 255)])
def test_a_fixed_range_gives_two_specimens_the_same_greys(tmp_path, format, most):
    for name, array in {"a": VOLUME, "b": 3 * VOLUME}.items():
        write_volume(array, tmp_path / name, SPEC.with_output((0, 0.05)), format)
        stored = tifffile.imread(
            sorted((tmp_path / name).iterdir()) if "series" in format else tmp_path / name
        )
        np.testing.assert_allclose(stored, (array / 0.05 * most).clip(0, most), atol=0.51)


def test_a_series_replaces_only_a_series(tmp_path):
    write_volume(np.vstack([VOLUME, VOLUME]), tmp_path / "v.tifs", SPEC)
    files = sorted(written(tmp_path, "v.tifs").iterdir())
    np.testing.assert_array_equal([Image.open(file) for file in files], VOLUME)
    (tmp_path / "v.tifs" / "notes.txt").touch()
    with pytest.raises(InputError, match="there already"):
        write_volume(VOLUME, tmp_path / "v.tifs", SPEC)


@pytest.mark.parametrize("water", [None, 0.02])
def test_dicom(tmp_path, water):
    write_volume(VOLUME, tmp_path / "v.dcm", SPEC.with_output(water_per_mm=water))
    images = [pydicom.dcmread(file) for file in sorted((tmp_path / "v.dcm").iterdir())]
    values = [pydicom.pixels.apply_modality_lut(image.pixel_array, image) for image in images]
    np.testing.assert_allclose(
        values, VOLUME * 5e4 - 1000 if water else VOLUME, atol=0.501 if water else 1e-6
    )
    across, down = np.reshape(images[1].ImageOrientationPatient, (2, 3)) * images[1].PixelSpacing[0]
    place = (images[1].ImagePositionPatient + 3 * across + 2 * down) * (-1, -1, 1)
    np.testing.assert_allclose(place - FIRST_XYZ, [0.75, -0.5, -0.25])
    assert len({i.SeriesInstanceUID for i in images}) == 1 and len({i.SOPInstanceUID for i in images}) == 3


def test_nrrd(tmp_path):
    voxels, header = pytest.importorskip("nrrd").read(str(written(tmp_path, "v.nrrd")), index_order="C")
    np.testing.assert_array_equal(voxels, VOLUME)
    np.testing.assert_allclose(header["space origin"], FIRST_XYZ)
    np.testing.assert_allclose([3, 2, 1] @ header["space directions"], [0.75, -0.5, -0.25])
    assert Spec.parse(json.loads(header["trex_spec"])) == SPEC


def test_vgi(tmp_path):
    write_volume(VOLUME, tmp_path / "v.vgi", SPEC)
    np.testing.assert_array_equal(np.fromfile(tmp_path / "v.raw", "<f4"), VOLUME.ravel())
    lines = set((tmp_path / "v.vgi").read_text().splitlines())
    assert {"size = 4 6 3", "Name = v.raw", "resolution = 0.25 0.25 0.25", "datatype = float"} <= lines
    write_volume(VOLUME, tmp_path / "v.zip", SPEC, "vgi")
    assert zipfile.ZipFile(tmp_path / "v.zip").read("v.raw") == VOLUME.tobytes()
    (tmp_path / "scan.raw").touch()
    with pytest.raises(InputError, match="would be lost"):
        write_volume(VOLUME, tmp_path / "scan.vgi", SPEC)


def test_a_file_holds_hounsfield_units_and_the_result_attenuation(tmp_path):
    scan = trex_core.simulate(size=24)
    spec = scan.spec | {"method": {"name": "fbp"}, "output": {"water_per_mm": 0.2}}
    result = trex_core.reconstruct(scan.sinogram, spec, out=tmp_path / "v.h5")
    np.testing.assert_array_equal(result.volume, trex_core.reconstruct(scan.sinogram, spec).volume)
    with h5py.File(tmp_path / "v.h5") as file:
        np.testing.assert_allclose(file["volume"], result.volume * 5000 - 1000, atol=0.01)
        assert file["volume"].attrs["units"] == "HU"
    assert [path.name for path in tmp_path.iterdir()] == ["v.h5"]

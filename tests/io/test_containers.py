import pickle

import h5py
import mrcfile
import numpy as np
import pytest
import scipy.io

from tests.scans.made import assert_matches, opened, project, raw, report_of, value
from trex_core import InputError
from trex_core.io.readers import numpy_files

INTEGRALS, GEOMETRY, SECTION = project(views=24, rows=6, shift=1.3)
COUNTS, FLAT, DARK = raw(INTEGRALS)


def write_nxtomo(path, data=None):
    """Darks and flats first, a frame marked invalid in the middle, and more flats at the end."""
    frames = [DARK, FLAT + 9, *COUNTS[:12], 0 * DARK, *COUNTS[12:], FLAT - 9]
    with h5py.File(path, "w") as file:
        entry = file.create_group("entry0")
        entry["definition"] = "NXtomo"
        entry["instrument/detector/data"] = np.stack(frames) if data is None else data
        entry["instrument/detector/image_key"] = [2, 1, *[0] * 12, 3, *[0] * 12, 1]
        entry["instrument/detector/x_pixel_size"] = 100.0
        entry["instrument/detector/x_pixel_size"].attrs["units"] = "um"
        entry["sample/rotation_angle"] = np.radians(np.insert(GEOMETRY.angles_deg, [0, 0, 12, 24], 0))
        entry["sample/rotation_angle"].attrs["units"] = np.bytes_("rad")
        entry["data/data"] = h5py.SoftLink("/entry0/instrument/detector/data")
    return np.stack(frames)


def test_nxtomo(tmp_path):
    write_nxtomo(tmp_path / "scan.nxs")
    scan = opened(tmp_path / "scan.nxs")
    assert_matches(scan, INTEGRALS, GEOMETRY)
    assert scan.geometry.circle.pixel_mm == 0.1


@pytest.mark.parametrize(
    "target", ["frames.h5", "raw/frames.h5", "/gone/2014/frames.h5", r"D:\scans\frames.h5"]
)
def test_linked_frames_are_found_beside_the_file_or_named(tmp_path, target):
    frames = write_nxtomo(tmp_path / "scan.nxs", h5py.ExternalLink(target, "/entry/data"))
    assert target in report_of(tmp_path / "scan.nxs").errors[0].message
    with h5py.File(tmp_path / "frames.h5", "w") as file:
        file.create_dataset("entry/data", data=frames, compression="gzip")
    for source in (tmp_path / "scan.nxs", tmp_path):
        assert_matches(opened(source, root=tmp_path), INTEGRALS, GEOMETRY)


def test_virtual_dataset_and_its_missing_part(tmp_path):
    layout = h5py.VirtualLayout(INTEGRALS.shape, "f4")
    for part in range(2):
        with h5py.File(tmp_path / f"part{part}.h5", "w") as file:
            file["frames"] = INTEGRALS[part::2]
        layout[part::2] = h5py.VirtualSource(f"old/part{part}.h5", "frames", INTEGRALS[::2].shape)
    with h5py.File(tmp_path / "scan.h5", "w") as file:
        file.create_virtual_dataset("data", layout)
    assert_matches(opened(tmp_path, geometry=SECTION, root=tmp_path), INTEGRALS, tolerance=0)
    (tmp_path / "part1.h5").unlink()
    for source in (tmp_path / "scan.h5", tmp_path):
        with pytest.raises(InputError, match=r"part1\.h5, which is missing"):
            opened(source, geometry=SECTION)


@pytest.mark.parametrize("axes", ["theta:y:x", "y:theta:x"])
def test_data_exchange(tmp_path, axes):
    order = (0, 1, 2) if axes.startswith("theta") else (1, 0, 2)
    with h5py.File(tmp_path / "scan.h5", "w") as file:
        for name, frames in {"data": COUNTS, "data_white": [FLAT - 5, FLAT + 5], "data_dark": [DARK]}.items():
            file[f"exchange/{name}"] = np.transpose(frames, order)
        file["exchange/data"].attrs["axes"] = axes
        file["exchange/theta_white"] = [0.0, 0.0]
        file["exchange/theta"] = GEOMETRY.angles_deg
    assert_matches(opened(tmp_path / "scan.h5"), INTEGRALS, GEOMETRY)


def test_any_dataset_by_name(tmp_path):
    with h5py.File(tmp_path / "scan.hdf", "w") as file:
        file.update(
            {"run/a": COUNTS, "run/b": COUNTS[::-1], "run/c": FLAT, "run/d": DARK, "e": GEOMETRY.angles_deg}
        )
    assert [error.field for error in report_of(tmp_path / "scan.hdf").errors] == ["input.data"]
    names = {"data": "/run/a", "flat": "c", "dark": "run/d", "angles": "e"}
    assert_matches(opened(tmp_path / "scan.hdf", input=names), INTEGRALS, GEOMETRY)
    with pytest.raises(InputError, match=r"nothing is named 'z'; there is run/a"):
        opened(tmp_path / "scan.hdf", input={"data": "z"})


def save_v73(path, struct):
    def save(group, fields):
        for name, field in fields.items():
            if isinstance(field, dict):
                save(group.create_group(name), field)
            elif isinstance(field, str):
                group[name] = np.array([[ord(letter)] for letter in field], np.uint16)
                group[name].attrs["MATLAB_class"] = np.bytes_("char")
            else:
                group[name] = np.atleast_2d(field).T

    with h5py.File(path, "w", userblock_size=512) as file:
        save(file, struct)


@pytest.mark.parametrize("save", [scipy.io.savemat, save_v73])
@pytest.mark.parametrize("beam", ["fan", "cone"])
def test_helsinki_struct(tmp_path, save, beam):
    integrals, geometry, _ = project(beam, rows=6 if beam == "cone" else None, shift=-1.2)
    parameters = {
        "geometryType": "Cone",
        "distanceSourceOrigin": geometry.circle.source_origin_mm,
        "distanceSourceDetector": geometry.circle.source_detector_mm,
        "distanceUnit": "mm",
        "angles": geometry.angles_deg,
        "pixelSize": geometry.circle.pixel_mm / 4,
        "pixelSizePost": geometry.circle.pixel_mm,
    }
    sinogram = integrals.transpose(2, 0, 1) if beam == "cone" else integrals
    save(tmp_path / "scan.mat", {"CtData": {"type": "2d", "sinogram": sinogram, "parameters": parameters}})
    scan = opened(tmp_path / "scan.mat")
    assert_matches(scan, integrals, geometry, tolerance=0)
    assert (scan.geometry.circle.beam, scan.geometry.circle.pixel_mm, scan.geometry.circle.magnification) == (
        beam,
        0.2,
        2,
    )


def test_matlab_stack_with_views_last(tmp_path):
    stack = {"proj": COUNTS.transpose(1, 2, 0), "flat": FLAT, "dark": DARK, "theta": GEOMETRY.angles_deg}
    scipy.io.savemat(tmp_path / "scan.mat", stack, do_compression=True)
    assert_matches(opened(tmp_path / "scan.mat"), INTEGRALS, GEOMETRY)


def test_mrc_finds_its_tilts_and_pixel(tmp_path):
    mrcfile.write(tmp_path / "series.st", INTEGRALS, voxel_size=5)
    np.savetxt(tmp_path / "series.rawtlt", GEOMETRY.angles_deg + 1)
    np.savetxt(tmp_path / "series.tlt", GEOMETRY.angles_deg)
    np.savetxt(tmp_path / "other.tlt", [1, 2, 3])
    scan = opened(tmp_path / "series.st")
    assert_matches(scan, INTEGRALS, GEOMETRY, tolerance=0)
    assert value(scan.report, "geometry.pixel_mm").value == 5e-7


def test_separate_numpy_files(tmp_path):
    arrays = {
        "scan": COUNTS,
        "flat": FLAT,
        "dark": DARK,
        "angles": GEOMETRY.angles_deg,
        "reference": INTEGRALS,
    }
    for name, array in arrays.items():
        np.save(tmp_path / name, array)
    assert_matches(opened(tmp_path), INTEGRALS, GEOMETRY)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("in_memory", [0, 1 << 30])
def test_npz_with_weights(tmp_path, monkeypatch, save, in_memory):
    monkeypatch.setattr(numpy_files, "_IN_MEMORY_BYTES", in_memory)
    save(tmp_path / "scan.npz", sinogram=np.asfortranarray(INTEGRALS), weights=COUNTS)
    scan = opened(tmp_path / "scan.npz", geometry=SECTION, views={"step": 2})
    assert_matches(scan, INTEGRALS[::2], tolerance=0)
    np.testing.assert_array_equal(scan.weights(), COUNTS[::2])


def test_nothing_is_unpickled(tmp_path):
    ragged = np.array([[1.0], [1.0, 2.0]], object)
    np.save(tmp_path / "a.npy", ragged)
    np.savez(tmp_path / "b.npz", sinogram=ragged, weights=COUNTS)
    (tmp_path / "c.npy").write_bytes(pickle.dumps(INTEGRALS))
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match="pickled"):
            opened(path, geometry=SECTION)


WRITERS = {
    "npy": lambda path: np.save(path, INTEGRALS),
    "npz": lambda path: np.savez(path, sinogram=INTEGRALS),
    "mat": lambda path: scipy.io.savemat(path, {"sino": INTEGRALS}, do_compression=True),
    "mrc": lambda path: mrcfile.write(path, INTEGRALS),
    "nxs": write_nxtomo,
}


@pytest.mark.parametrize("kept", [0, 0.001, 0.6])
@pytest.mark.parametrize("suffix", WRITERS)
def test_a_file_cut_short_is_refused_by_name(tmp_path, suffix, kept):
    path = tmp_path / f"scan.{suffix}"
    WRITERS[suffix](path)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * kept)])
    (error,) = report_of(path, geometry=SECTION, root=tmp_path).errors
    assert error.field is None
    assert error.message.startswith(f"{path.name} is damaged or cut short")
    assert str(tmp_path) not in error.message

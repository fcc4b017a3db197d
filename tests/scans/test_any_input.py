"""Whatever comes in, the answer is a usable scan or a finding, never an exception."""

import h5py
import mrcfile
import numpy as np
import pytest
import scipy.io
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.scans.made import project
from trex_core import Spec
from trex_core.scans import examine

STACK, _, SECTION = project(size=20, views=10, rows=5)
RANGES = st.fixed_dictionaries({}, optional={"start": st.integers(0, 3), "stop": st.integers(1, 20)})
GEOMETRY = {
    "beam": st.sampled_from(["parallel", "fan", "cone"]),
    "center_px": st.floats(-1, 9),
    "center_row_px": st.floats(-20, 20),
    "tilt_deg": st.floats(-45, 45),
}
SPECS = st.fixed_dictionaries(
    {
        "geometry": st.fixed_dictionaries(
            {
                "angles_deg": st.fixed_dictionaries(
                    {"step": st.sampled_from([1e-7, 1, -9, 18, 90, 180, 360])}
                ),
                "pixel_mm": st.just(1),
                "source_origin_mm": st.just(200),
                "source_detector_mm": st.just(400),
            },
            optional=GEOMETRY,
        ),
        "input": st.fixed_dictionaries({}, optional={"kind": st.sampled_from(["counts", "line_integrals"])}),
        "preprocess": st.fixed_dictionaries(
            {},
            optional={
                "bin": st.integers(1, 3),
                "remove_rings": st.booleans(),
                "rows": RANGES,
                "columns": RANGES,
            },
        ),
    }
)


def check(source, spec):
    report, scan = examine(source, Spec.parse(spec))
    assert (scan is None) == bool(report.errors)
    assert all("\n" not in finding.message for finding in report.findings)
    report.model_dump_json()
    if scan is not None:
        values = scan.line_integrals()
        assert values.shape == scan.geometry.projections_shape
        assert np.isfinite(values).all()


@settings(max_examples=150)
@given(
    shape=st.lists(st.sampled_from([1, 2, 3, 9, 20]), min_size=2, max_size=3),
    level=st.sampled_from([0, -5, 1, 1e4]),
    spread=st.sampled_from([0, 1e-30, 1, 1e3, 1e25]),
    spoiler=st.sampled_from([0, np.nan, np.inf]),
    share=st.sampled_from([0, 0.02, 0.2]),
    spec=SPECS,
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_array(shape, level, spread, spoiler, share, spec):
    random = np.random.default_rng(0)
    array = level + spread * random.random(shape)
    array[random.random(shape) < share] = spoiler
    check(array, spec)


def write_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("data", data=STACK, compression="gzip")


WRITERS = {
    "npy": lambda path: np.save(path, STACK),
    "npz": lambda path: np.savez(path, sinogram=STACK),
    "tif": lambda path: tifffile.imwrite(path, STACK),
    "mrc": lambda path: mrcfile.write(path, STACK),
    "mat": lambda path: scipy.io.savemat(path, {"sino": STACK}, do_compression=True),
    "h5": write_hdf5,
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_damaged_header(tmp_path, suffix):
    WRITERS[suffix](tmp_path / f"scan.{suffix}")
    intact = (tmp_path / f"scan.{suffix}").read_bytes()
    random = np.random.default_rng(0)
    for trial in range(15):
        damaged = bytearray(intact)
        damaged[random.integers(260)] = random.integers(256)
        (path := tmp_path / f"{trial}.{suffix}").write_bytes(damaged)
        check(path, {"geometry": SECTION})

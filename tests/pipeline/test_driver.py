import io
import tracemalloc

import numpy as np
import pytest

import trex_core
from tests.pipeline.scenes import rod, scanner, spec_for
from trex_core import DivergenceError, InputError, Spec
from trex_core.backends.cpu.backend import CpuBackend
from trex_core.methods.fbp import method as fbp
from trex_core.pipeline import running
from trex_core.pipeline.estimate import RUNTIME_BYTES
from trex_core.scans import open_scan
from trex_core.simulation import line_integrals, rasterize

FAN = scanner(angles=range(0, 360, 12))
CONE = scanner("cone", range(0, 360, 12), size=32, slices=40, rows=56)
STACK = scanner("parallel", range(0, 180, 9), size=32, slices=40)
SKEWED_STACK = scanner("parallel", range(0, 180, 9), size=32, slices=40, rows=34, pixel_height_mm=1.3)


def scan_of(geometry):
    phantom = rod(radius=0.4 * geometry.shape[-1])
    return line_integrals(phantom, geometry), rasterize(phantom, geometry)


def snr_db(volume, reference):
    return 10 * np.log10(np.nansum(reference**2) / np.nansum((volume - reference) ** 2))


def in_thin_slabs(spec):
    return spec | {"cuts": {"slab_slices": [16]}}


@pytest.mark.parametrize("geometry", [FAN, CONE])
def test_each_sweep_is_reported_with_true_figures(geometry):
    data, truth = scan_of(geometry)
    truth[..., :5] = np.nan
    seen = []
    result = trex_core.reconstruct(
        data,
        spec_for(geometry, name="sart", sweeps=5),
        reference=truth,
        on_progress=lambda progress: seen.append((progress, progress.preview())),
    )
    assert [progress.sweep for progress, _ in seen] == [1, 2, 3, 4, 5]
    assert [progress.figures() for progress, _ in seen] == result.history
    last, preview = seen[-1]
    assert last.fraction == 1
    assert last.residual < seen[0][0].residual / 3
    assert last.snr_db == result.snr_db == pytest.approx(snr_db(result.volume, truth), abs=1e-3)
    np.testing.assert_array_equal(preview, result.volume[20] if geometry.is_3d else result.volume)
    assert not np.array_equal(preview, seen[0][1])


def test_a_range_of_slices_is_scored_against_its_part_of_the_reference():
    data, truth = scan_of(CONE)
    spec = spec_for(CONE, {"slices": {"start": 17, "stop": 20}}, name="fbp")
    result = trex_core.reconstruct(data, spec, reference=truth)
    assert result.snr_db == pytest.approx(snr_db(result.volume, truth[17:20]), abs=1e-3)


def test_stop_returns_the_image_so_far():
    data, seen = scan_of(FAN)[0], []
    spec = spec_for(FAN, name="sart", sweeps=50)
    result = trex_core.reconstruct(data, spec, on_progress=seen.append, stop=lambda: len(seen) == 3)
    assert result.stopped
    expected = trex_core.reconstruct(data, spec_for(FAN, name="sart", sweeps=3))
    np.testing.assert_array_equal(result.volume, expected.volume)


@pytest.mark.parametrize(("behind_mm", "refused"), [(0, False), (10, True), (30, False)])
def test_a_detector_inside_the_object_is_refused(behind_mm, refused):
    geometry = scanner(source_detector_mm=128.0 + behind_mm, pixel_mm=1.2)
    report = trex_core.inspect(scan_of(geometry)[0], spec_for(geometry, name="fbp"))
    assert [error.field for error in report.errors] == ["geometry.source_detector_mm"] * refused


def test_settings_that_spoil_the_image_are_named():
    report = trex_core.inspect(100 * scan_of(FAN)[0], spec_for(FAN, name="trex", alpha=2.5, noise="poisson"))
    assert {"overrelaxed", "dark_weights"} <= {finding.code for finding in report.findings}


@pytest.mark.parametrize(
    ("name", "alpha", "nonnegative"),
    [
        ("sirt", 100, False),
        ("os-sqs", 100, False),
        ("bssart", 100, False),
        ("sirt", 3, True),
        ("sart", 5, True),
    ],
)
def test_divergence_is_an_error_and_leaves_no_file(name, alpha, nonnegative, tmp_path):
    spec = spec_for(FAN, name=name, alpha=alpha, nonnegative=nonnegative)
    with pytest.raises(DivergenceError, match=r"lower method\.alpha"):
        trex_core.reconstruct(scan_of(FAN)[0], spec, out=tmp_path / "volume.npy")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("geometry", "method", "least_db"),
    [
        (CONE, {"name": "fbp"}, 90),
        (STACK, {"name": "fbp"}, 90),
        (SKEWED_STACK, {"name": "fbp"}, 90),
        (STACK, {"name": "sart", "sweeps": 3}, 90),
        (SKEWED_STACK, {"name": "sart", "sweeps": 3}, 45),
        (STACK, {"name": "trex", "sweeps": 12}, 45),
        (STACK, {"name": "auto"}, 30),
    ],
)
def test_slabs_give_the_whole_volume(geometry, method, least_db, tmp_path):
    data, truth = scan_of(geometry)
    spec = in_thin_slabs(spec_for(geometry, **method))
    sliced = trex_core.reconstruct(data, spec, reference=truth, out=tmp_path / "v.npy")
    np.testing.assert_array_equal(trex_core.reconstruct(data, sliced.spec).volume, sliced.volume)
    whole = trex_core.reconstruct(data, sliced.spec.to_dict() | {"cuts": None})
    assert len(sliced.history) >= 3 * len(whole.history)
    assert np.square(sliced.volume - whole.volume).sum() < np.square(whole.volume).sum() / 10 ** (
        least_db / 10
    )
    assert sliced.snr_db == pytest.approx(snr_db(np.load(tmp_path / "v.npy"), truth), abs=1e-3)
    assert [path.name for path in tmp_path.iterdir()] == ["v.npy"]


class Crash(Exception):
    pass


class CrashingCheckpoints:
    """Crashes the run after every third save."""

    def __init__(self):
        self.stored, self.saves = None, 0

    def load(self):
        return self.stored and dict(np.load(io.BytesIO(self.stored)))

    def due(self):
        return True

    def save(self, state):
        np.savez(file := io.BytesIO(), **state)
        self.stored, self.saves = file.getvalue(), self.saves + 1
        if self.saves % 3 == 0:
            raise Crash


@pytest.mark.parametrize(
    ("geometry", "method"),
    [
        (FAN, {"name": "trex", "sweeps": 9}),
        (CONE, {"name": "fbp"}),
        (STACK, {"name": "trex", "sweeps": 5}),
        (CONE, {"name": "auto"}),
    ],
)
def test_a_resumed_run_gives_the_same_bits(geometry, method, monkeypatch, tmp_path):
    monkeypatch.setattr(fbp, "_BATCH_RAYS", 1)
    data, truth = scan_of(geometry)
    spec = spec_for(geometry, **method)
    scan = open_scan(data, Spec.parse(in_thin_slabs(spec) if geometry.is_3d else spec))
    expected, checkpoints, result, reports = (
        running.solve(scan, reference=truth),
        CrashingCheckpoints(),
        None,
        [],
    )
    while result is None:
        try:
            result = running.solve(
                scan,
                reference=truth,
                out=tmp_path / "v.npy",
                checkpoints=checkpoints,
                on_progress=reports.append,
            )
        except Crash:
            continue
    assert checkpoints.saves > 6
    assert len(reports) == len(result.history) == len(expected.history)
    assert (result.spec, result.snr_db) == (expected.spec, expected.snr_db)
    np.testing.assert_array_equal(result.volume, expected.volume)


def test_a_resumed_run_starts_again_if_its_finished_slabs_are_gone(tmp_path):
    scan = open_scan(scan_of(STACK)[0], Spec.parse(in_thin_slabs(spec_for(STACK, name="sart", sweeps=2))))
    checkpoints = CrashingCheckpoints()
    with pytest.raises(Crash):
        running.solve(scan, out=tmp_path / "first.npy", checkpoints=checkpoints)
    checkpoints.due = lambda: False
    next(tmp_path.glob("*.partial")).unlink()
    result = running.solve(scan, out=tmp_path / "first.npy", checkpoints=checkpoints)
    np.testing.assert_array_equal(result.volume, running.solve(scan).volume)


def test_any_layout_and_type_of_array_gives_the_same_volume():
    data, spec = scan_of(CONE)[0], spec_for(CONE, name="sart", sweeps=1)
    expected = trex_core.reconstruct(data, spec).volume
    for variant in (np.asfortranarray(data), data.astype(">f8"), data.repeat(2, axis=2)[..., ::2]):
        np.testing.assert_array_equal(trex_core.reconstruct(variant, spec).volume, expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": np.ones((5, 5))}, "the reference is"),
        ({"reference": np.zeros(FAN.shape)}, "zero or NaN everywhere"),
        ({"initial": np.full(FAN.shape, np.nan)}, "starting volume holds NaN"),
        ({"out": "no/such/folder/v.npy"}, "folder does not exist"),
    ],
)
def test_bad_arguments_are_refused_before_any_sweep(options, message):
    with pytest.raises(InputError, match=message):
        trex_core.reconstruct(scan_of(FAN)[0], spec_for(FAN, name="sart"), on_progress=pytest.fail, **options)


@pytest.mark.parametrize("name", ["sart", "cgls", "trex"])
def test_the_estimate_is_within_a_quarter_of_what_is_allocated(name, tmp_path):
    geometry = scanner("cone", range(0, 360, 60), size=128, slices=128)
    data, spec = scan_of(geometry)[0], spec_for(geometry, name=name, sweeps=3)
    trex_core.reconstruct(scan_of(CONE)[0], spec_for(CONE, name=name, sweeps=3))  # loads the kernels
    estimate = trex_core.inspect(data, spec).estimate.memory_bytes - RUNTIME_BYTES
    tracemalloc.start()
    try:
        trex_core.reconstruct(data, spec, out=tmp_path / "v.npy")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert estimate == pytest.approx(peak, rel=0.25)


def test_what_cannot_fit_is_refused_with_what_would(monkeypatch):
    data, spec = scan_of(CONE)[0], spec_for(CONE, name="cgls")
    report = running.assess(open_scan(data, Spec.parse(spec)), memory_bytes=RUNTIME_BYTES + 10**5)
    assert "cgls cannot be solved in slabs, as each of its steps" in report.errors[0].message
    monkeypatch.setattr(CpuBackend, "free_bytes", lambda self: 10**5)
    with pytest.raises(InputError, match=r"cpu has 100 MB.* bin the detector by"):
        trex_core.reconstruct(data, spec, on_progress=pytest.fail)

"""Every method, through the real pipeline."""

import gc
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

import trex_core
from tests.gpu.cases import assert_close
from trex_core import InputError, Spec
from trex_core.backends.gpu import runtime
from trex_core.methods.fbp import fourier
from trex_core.pipeline import running, selftest
from trex_core.pipeline.estimate import RUNTIME_BYTES
from trex_core.pipeline.operators import DataProx, Prior, Projector
from trex_core.scans import open_scan
from trex_core.simulation import simulate
from trex_core.spec import registry

NAMES = list(registry.methods())
ITERATIVE = [{"name": name, "sweeps": 6} for name in NAMES if name not in ("auto", "fbp")] + [
    {"name": "sart", "sweeps": 6, "views_per_subset": 4, "order": "random"},
    {"name": "trex", "sweeps": 6, "prior": "itv", "noise": "gaussian"},
    {"name": "trex", "sweeps": 6, "prior": "atv", "prox": "bicav"},
    {"name": "trex", "sweeps": 6, "prox": "os-sqs"},
    {"name": "trex", "sweeps": 6, "prox": "art"},
]
METHODS = [*ITERATIVE, {"name": "fbp"}, {"name": "auto"}]
SCANS = {
    "fan": {"beam": "fan", "size": 33},
    "cone": {"beam": "cone", "size": 17, "slices": 5},
    "stack": {"beam": "parallel", "size": 11, "slices": 37},
}


def label(method):
    return "-".join(str(value) for key, value in method.items() if key != "sweeps")


def uses_art(method):
    return "art" in (method["name"], method.get("prox"))


@cache
def scan(name):
    return simulate(views=13, **SCANS[name])


def solve(name, method, device, **options):
    options = {"weights": scan(name).weights, "reference": scan(name).reference} | options
    source = options.pop("source", scan(name).sinogram)
    return trex_core.reconstruct(source, scan(name).spec | {"method": method}, device=device, **options)


def costs_of_sweeps(machine, name, method):
    """Of each sweep after the first, whose count includes the set-up."""
    counts = []
    solve(name, method, "cuda:1", reference=None, on_progress=lambda _: counts.append(machine.counts.copy()))
    costs = [after - before for before, after in pairwise(counts)]
    assert all(cost["launches"] for cost in costs)
    return costs


def used_bytes():
    return runtime.load_cupy().get_default_memory_pool().used_bytes()


def difference(actual, expected):
    return np.linalg.norm(actual - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize("name", ["fan", "cone"])
@pytest.mark.parametrize("method", METHODS, ids=label)
def test_the_volume_is_the_cpus(device, name, method):
    actual, expected = solve(name, method, device), solve(name, method, "cpu")
    assert (actual.device, expected.device) == (device, "cpu")
    # BICAV counts the rays that meet a voxel, and rounding can tip a count.
    assert difference(actual.volume, expected.volume) < (1e-2 if "bicav" in method.values() else 1e-4)
    assert actual.snr_db == pytest.approx(expected.snr_db, abs=0.01) and actual.snr_db > 1
    assert ("art_on_cpu" in [finding.code for finding in actual.findings]) == uses_art(method)


@pytest.mark.parametrize("name", ["fan", "cone"])
@pytest.mark.parametrize("method", [method for method in ITERATIVE if not uses_art(method)], ids=label)
def test_a_sweep_moves_one_number(machine, name, method):
    moved = [(cost["uploads"], cost["bytes of downloads"]) for cost in costs_of_sweeps(machine, name, method)]
    assert moved == [(0, 8)] * (method["sweeps"] - 1)


def test_small_sweeps_are_replayed_as_one_graph(machine):
    costs = costs_of_sweeps(machine, "fan", {"name": "sart", "sweeps": 5})
    assert all(cost["replays"] == 1 and cost["launches"] < 5 for cost in costs[1:])


@pytest.mark.parametrize("method", ["fbp", "sart"])
@pytest.mark.parametrize("is_clean", [True, False])
def test_counts_cross_as_they_are_beside_the_kernels_unless_they_need_mending(
    machine, monkeypatch, method, is_clean
):
    monkeypatch.setattr("trex_core.methods.fbp.method._BATCH_RAYS", 1)
    cone = simulate(beam="cone", size=17, slices=9, views=50)
    counts = (50_000 * np.exp(-cone.sinogram)).astype(np.uint16)
    counts[:, 4, 9] *= is_clean
    flipped = cone.spec["geometry"] | {"flip_rows": True}
    spec = cone.spec | {
        "input": {"kind": "counts"},
        "preprocess": {"air_counts": 50_000},
        "geometry": flipped,
    }
    spec["method"] = {"name": method} | ({"sweeps": 2} if method == "sart" else {})
    actual, expected = (
        trex_core.reconstruct(counts, spec, device=device).volume for device in ("cuda:1", "cpu")
    )
    assert difference(actual, expected) < 1e-4
    assert ("take_logarithm" in machine.work) == is_clean
    assert machine.counts["overlapped uploads"] == (7 if method == "fbp" else 1)


def test_the_fourier_path_has_a_twin(device, monkeypatch):
    monkeypatch.setattr(fourier, "suits", lambda geometry: True)
    actual, expected = (solve("stack", {"name": "fbp"}, one).volume for one in (device, "cpu"))
    assert difference(actual, expected) < 1e-4


@pytest.mark.parametrize(
    "path", [{"helix_mm_per_turn": 1.0}, {"lamino_deg": 30}, {"detector": "curved"}], ids=str
)
@pytest.mark.parametrize("method", [{"name": name} for name in NAMES], ids=label)
def test_every_method_on_every_path(device, path, method):
    bent = simulate(beam="cone", size=12, slices=8, views=24, **path)
    more = {"auto": {"chosen": selftest.CHOICE}, "fbp": {}}.get(method["name"], {"sweeps": 2})
    actual, expected = (
        trex_core.reconstruct(bent.sinogram, bent.spec | {"method": method | more}, device=one).volume
        for one in (device, "cpu")
    )
    assert difference(actual, expected) < (1e-2 if method["name"] in ("bicav", "auto") else 1e-3)


@pytest.mark.parametrize("name", ["fan", "cone"])
def test_the_automatic_method_moves_only_numbers_and_a_histogram(machine, name):
    method = {"name": "auto", "chosen": selftest.CHOICE | {"sweeps": 7}}
    costs = costs_of_sweeps(machine, name, method)
    for cost, steers in zip(costs, [False, False, True] * 2, strict=True):
        assert cost["downloads"] <= 2 + steers
        assert cost["uploads"] <= steers


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("stack", "fbp"),
        ("stack", "trex"),
        ("cone", "fbp"),
        ("cone", "trex"),
        ("cone", "sart"),
        ("cone", "auto"),
    ],
)
def test_slabs_pass_through_the_device_one_by_one(device, tmp_path, name, method):
    tall = simulate(views=13, **SCANS[name] | {"slices": 37})
    spec = tall.spec | {"method": {"name": method} | ({"sweeps": 4} if method in ("trex", "sart") else {})}
    spec["cuts"] = {"slab_slices": [16]}
    previews = []
    actual = trex_core.reconstruct(
        tall.sinogram,
        spec,
        device=device,
        out=tmp_path / "x.npy",
        on_progress=lambda p: previews.append(p.preview()),
    )
    assert len(previews) >= 3 and all(type(preview) is np.ndarray for preview in previews)
    assert difference(actual.volume, trex_core.reconstruct(tall.sinogram, spec, device="cpu").volume) < 1e-4


def test_a_budget_bounds_the_memory_of_a_gpu(machine):
    tall = simulate(beam="cone", size=24, slices=96, views=6)
    spec, used = tall.spec | {"method": {"name": "trex", "sweeps": 2}}, []
    memory = trex_core.inspect(tall.sinogram, spec).estimate.memory_bytes - 8 * 10**5
    watch = {"on_progress": lambda _: used.append(used_bytes())}
    before = used_bytes()
    result = trex_core.reconstruct(tall.sinogram, spec, device="cuda:0", memory=memory, **watch)
    assert result.spec.cuts.slab_slices
    assert max(used) - before < memory - RUNTIME_BYTES + 2**20  # the scratch of dot products


def test_several_gpus_share_a_job_and_give_the_bits_of_one(machine):
    tall = simulate(views=7, **SCANS["cone"] | {"slices": 37})
    spec = tall.spec | {"method": {"name": "trex", "sweeps": 2}, "cuts": {"slab_slices": [8]}}
    both, one = (trex_core.reconstruct(tall.sinogram, spec, device=device) for device in ("all", "cuda:0"))
    assert both.device == "cuda:0, cuda:1"
    np.testing.assert_array_equal(both.volume, one.volume)


@pytest.mark.parametrize("on_cpu", [False, True])
def test_cupy_arrays_go_in_and_come_out(device, on_cpu):
    cupy, method, cone = runtime.load_cupy(), {"name": "trex", "sweeps": 2}, scan("cone")
    arrays = {
        "source": cone.sinogram,
        "weights": cone.weights,
        "reference": cone.reference,
        "initial": cone.reference,
    }
    on_device = {name: cupy.asarray(array) for name, array in arrays.items()}
    volume = solve("cone", method, "cpu" if on_cpu else device, **on_device).volume
    assert isinstance(volume, cupy.ndarray)
    assert_close(volume.get(), solve("cone", method, "cpu", **arrays).volume)


def test_a_scan_too_large_for_the_device_is_refused_before_it_starts(machine, monkeypatch):
    monkeypatch.setattr(machine, "memory_bytes", 2**28)
    with pytest.raises(InputError, match="but cuda:0 has"):
        solve("cone", {"name": "trex"}, "auto")
    assert not machine.counts["launches"]


@pytest.mark.parametrize("method", METHODS, ids=label)
def test_memory_returns_without_the_garbage_collector(machine, method):
    """The collector cannot see that a device is full, so a cycle would keep one slab beside the next."""
    before = used_bytes()
    gc.disable()
    try:
        solve("fan", method, "cuda:0")
        assert used_bytes() <= before
    finally:
        gc.enable()


class KeptInMemory:
    state = None

    def load(self):
        return self.state

    def due(self):
        return True

    def save(self, state):
        self.state = {name: np.array(array) for name, array in state.items()}


@pytest.mark.parametrize("name", [name for name in NAMES if name != "fbp"])
def test_a_resumed_run_gives_the_same_bits(device, name):
    spec = Spec.parse(
        scan("fan").spec | {"method": {"name": name} | ({} if name == "auto" else {"sweeps": 6})}
    )
    opened, checkpoints, seen = open_scan(scan("fan").sinogram, spec), KeptInMemory(), []
    running.solve(
        opened, device=device, checkpoints=checkpoints, on_progress=seen.append, stop=lambda: len(seen) > 3
    )
    resumed = running.solve(opened, device=device, checkpoints=checkpoints, on_progress=seen.append)
    assert seen[4].sweep == 4
    np.testing.assert_array_equal(resumed.volume, running.solve(opened, device=device).volume)


@pytest.mark.parametrize("prior", ["sad", "itv"])
def test_the_public_operators_keep_arrays_on_the_device(device, prior):
    def step(xp, device):
        p, x = xp.asarray(scan("cone").sinogram), xp.asarray(scan("cone").reference)
        A, K = Projector(p, scan("cone").spec, device=device), Prior(prior, x.shape)
        prox = DataProx(A, p, 0.5, weights=xp.asarray(A.weights()))
        return A(x), A.T(p), K.T(K.prox(K(x), 0.01)), prox(x)

    cupy = runtime.load_cupy()
    for actual, expected in zip(step(cupy, device), step(np, "cpu"), strict=True):
        assert isinstance(actual, cupy.ndarray)
        assert_close(actual.get(), expected)

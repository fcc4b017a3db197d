"""What all methods promise alike."""

import tracemalloc

import numpy as np
import pytest

import trex_core
from tests.backends.dense import small_geometry
from tests.methods.problems import advance, assert_close, build, make_problem, run, tiny
from trex_core import DivergenceError, InputError, Spec
from trex_core.simulation import make_geometry, simulate
from trex_core.spec import registry
from trex_core.spec.options import WeightedSpec

# The automatic method and FBP have no `sweeps`, and have tests of their own.
SWEEPING = {name: kind for name, kind in registry.methods().items() if "sweeps" in kind.options.model_fields}
WITH_PRIOR = [name for name, kind in SWEEPING.items() if issubclass(kind.options, WeightedSpec)]
METHODS = {name: {"name": name} for name in SWEEPING}
METHODS |= {f"trex-{prior}": {"name": "trex", "prior": prior} for prior in list(registry.priors())[1:]}
METHODS |= {"one-subset": {"name": "sart", "views_per_subset": 1000}}
METHODS |= {f"trex-{prox}": {"name": "trex", "prox": prox} for prox in ["art", "bicav", "os-sqs"]}
METHODS |= {"random-subsets": {"name": "trex", "prior": "itv", "order": "random", "views_per_subset": 5}}
every_method = pytest.mark.parametrize("options", METHODS.values(), ids=METHODS)


def random_problem(geometry):
    data = np.random.default_rng(0).uniform(1, 2, geometry.projections_shape)
    return make_problem(geometry, data, np.exp(1 - data))


@every_method
@pytest.mark.parametrize("pause", [2, 3])
def test_a_restored_run_ends_bit_for_bit_the_same(options, pause):
    case = tiny("cone")
    state = advance(build(case.problem, case.start, sweeps=6, **options), pause).state()
    resumed = build(case.problem, case.start, sweeps=6, **options)
    resumed.restore(state)
    assert np.array_equal(advance(resumed, 6 - pause).x, case.solve(sweeps=6, **options).x)


@every_method
def test_the_resolved_spec_leaves_nothing_to_the_data(options):
    case = tiny("fan")
    first = case.solve(sweeps=4, **options)
    resolved = first.spec.model_dump(exclude_none=True)
    assert set(type(first.spec).model_fields) - set(resolved) <= {"seed"}
    assert np.array_equal(case.solve(**resolved).x, first.x)


@every_method
@pytest.mark.parametrize("scale", [1e-6, 1e4])
def test_defaults_follow_the_scale_of_the_data(options, scale):
    case = tiny("fan")
    scaled = make_problem(case.problem.projector.geometry, case.p * scale, case.w)
    assert_close(run(scaled, sweeps=6, **options).x / scale, run(case.problem, sweeps=6, **options).x, 5e-3)


@every_method
def test_an_empty_scan_gives_an_empty_volume(options):
    case = tiny("cone")
    assert not run(
        make_problem(case.problem.projector.geometry, 0 * case.p, case.w), sweeps=4, **options
    ).x.any()


@every_method
@pytest.mark.parametrize(
    "changes", [{"views": 1}, {"shape": (1, 1, 1)}, {"shape": (1, 10, 11), "rows": 1, "center_row_px": 0}]
)
def test_degenerate_scans_are_fitted(options, changes):
    problem = random_problem(small_geometry("cone", **changes))
    projected = problem.projector.forward(run(problem, sweeps=30, **options).x)
    # No volume explains a ray that misses the grid, and random rays agree on little more than their mean.
    flat = problem.projector.forward(np.ones(problem.projector.volume_shape, np.float32))
    explained_by_a_constant = np.vdot(flat, problem.data) ** 2 / np.vdot(flat, flat)
    explained = np.square(problem.data).sum() - np.square(projected - problem.data).sum()
    assert explained > 0.5 * explained_by_a_constant


@pytest.mark.parametrize("name", ["trex", "random-subsets", "trex-os-sqs", "cgls", "os-mom", "admm-pcg"])
@pytest.mark.parametrize("grid", [{"size": 1030}, {"size": 103, "slices": 101}], ids=["2d", "3d"])
def test_threads_do_not_change_the_result(name, grid, monkeypatch):
    problem = random_problem(make_geometry("parallel", views=2, **grid))
    volumes = []
    for threads in "13":
        monkeypatch.setenv("TREX_THREADS", threads)
        volumes.append(run(problem, sweeps=3, **METHODS[name]).x)
    assert np.array_equal(*volumes)


@every_method
@pytest.mark.parametrize(("size", "views"), [(48, 6), (16, 200)], ids=["volume", "projections"])
def test_the_memory_that_a_method_declares_is_true(options, size, views, monkeypatch):
    monkeypatch.setenv("TREX_THREADS", "1")  # on a busy machine, calls that wait for a thread would count too
    problem = random_problem(make_geometry("cone", size, views))
    run(tiny("cone").problem, sweeps=3, **options)  # loads the kernels
    peak = float("inf")
    for _ in range(2):  # one run may catch Python growing a table of its own
        tracemalloc.start()
        try:
            method = run(problem, sweeps=3, **options)
            peak = min(peak, tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    cost, data = method.cost(method.spec, problem.projector.geometry), problem.data.nbytes
    assert cost.volumes * method.x.nbytes + (1 + cost.projections) * data == pytest.approx(
        peak + data, rel=0.2
    )


@pytest.mark.parametrize("name", WITH_PRIOR)
@pytest.mark.parametrize(
    "scan", [{"views": 15, "photons": 1e4}, {"views": 90, "photons": 1e3}], ids=["few", "noisy"]
)
def test_priors_beat_sart_without_being_tuned(name, scan):
    scan = simulate("grains", size=64, **scan)
    sart, other = (
        trex_core.reconstruct(scan.sinogram, scan.spec | {"method": {"name": name}}, reference=scan.reference)
        for name in ("sart", name)
    )
    assert other.snr_db > sart.snr_db + 1


@pytest.mark.parametrize("name", WITH_PRIOR)
def test_a_sinogram_in_other_units_is_not_weighted_as_if_no_photon_came_through(name):
    scan = simulate("grains", size=48, views=21)
    spec = scan.spec | {"method": {"name": name}}
    usual, scaled = (
        trex_core.reconstruct(scan.sinogram * k, spec, reference=scan.reference * k) for k in (1, 50)
    )
    assert (usual.spec.method.noise, scaled.spec.method.noise) == ("poisson", "gaussian")
    assert scaled.snr_db > usual.snr_db - 1


@pytest.mark.parametrize("name", WITH_PRIOR)
def test_defaults_do_not_depend_on_one_hot_pixel_in_the_counts(name):
    case = tiny("fan")
    dimmed = make_problem(case.problem.projector.geometry, case.p, case.w * 1e-4)
    assert_close(run(dimmed, name=name, sweeps=6).x, run(case.problem, name=name, sweeps=6).x, 5e-3)


@pytest.mark.parametrize("name", ["art", "sirt", "sart", "bicav", "os-sqs", "trex"])
@pytest.mark.parametrize(("alpha", "nonnegative"), [(4, False), (5, True), (1e30, True)])
def test_divergence_is_an_error(name, alpha, nonnegative):
    scan = simulate(size=32, views=9)
    method = {"name": name, "alpha": alpha, "nonnegative": nonnegative}
    with pytest.raises(DivergenceError, match="alpha"):
        trex_core.reconstruct(scan.sinogram, scan.spec | {"method": method})


@pytest.mark.parametrize(
    ("method", "field"),
    [
        ({"name": "sirt", "order": "golden"}, "order"),
        ({"name": "cgls", "alpha": 1}, "alpha"),
        ({"name": "art", "views_per_subset": 2}, "views_per_subset"),
        ({"name": "sart", "sigma": 0.1}, "sigma"),
        ({"name": "sart", "seed": 1}, "seed"),
        ({"name": "os", "relaxation": 0.1}, "relaxation"),
        ({"name": "trex", "noise": "gaussian", "weight_root": 2}, "weight_root"),
        ({"name": "trex", "prox": "art", "views_per_subset": 2}, "prox"),
        ({"name": "trex", "sigma": 1e-200}, "sigma"),
        ({"name": "trex", "rho": True}, "rho"),
    ],
)
def test_a_field_that_would_be_ignored_or_cannot_work_is_refused(method, field):
    with pytest.raises(InputError) as refusal:
        Spec.parse({"method": method})
    assert refusal.value.field == f"method.{field}"

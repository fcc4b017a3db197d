"""Every call of the back end gives what the CPU's does."""

import ast
import inspect
from pathlib import Path

import numpy as np
import pytest

import trex_core
from tests.gpu.cases import GEOMETRIES, assert_close, noise
from tests.gpu.routines import FAMILY_CALLS, PROJECTOR_CALLS, SHAPES, run, steer
from trex_core.backends.gpu.families import steered
from trex_core.simulation import make_geometry

LARGER = {"large fan": make_geometry("fan", 301, 5), "large cone": make_geometry("cone", 45, 5, slices=67)}


@pytest.mark.parametrize("name", GEOMETRIES | LARGER)
@pytest.mark.parametrize("call", PROJECTOR_CALLS, ids=lambda call: call.__name__)
def test_projector(gpu, cpu, name, call):
    geometry = (GEOMETRIES | LARGER)[name]
    for actual, expected in zip(run(call, gpu, geometry), run(call, cpu, geometry), strict=True):
        assert_close(actual, expected)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("call", FAMILY_CALLS, ids=lambda call: call.__name__)
def test_fused_routine(gpu, cpu, shape, call):
    for actual, expected in zip(run(call, gpu, shape), run(call, cpu, shape), strict=True):
        assert_close(actual, expected)


@pytest.mark.parametrize("shape", [(19, 23), (11, 7, 9)])
def test_steering_in_chunks_leaves_no_seam(gpu, monkeypatch, shape):
    whole = run(steer, gpu, shape)
    monkeypatch.setattr(steered, "_CHUNK_VOXELS", 130)
    np.testing.assert_equal(run(steer, gpu, shape), whole)


def families_in_use():
    calls = (
        node
        for file in Path(trex_core.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "kernels"
    )
    return sorted({call.args[0].value for call in calls})


@pytest.mark.parametrize("family", families_in_use())
def test_each_fused_routine_has_a_tested_twin(gpu, cpu, family):
    original, twin = cpu.kernels(family), gpu.kernels(family)
    functions = {
        name: function
        for name, function in vars(original).items()
        if not name.startswith("_") and callable(function) and function.__module__ == original.__name__
    }
    assert functions
    for name, function in functions.items():
        assert parameters(getattr(twin, name)) == parameters(function)
        assert name in [call.__name__ for call in FAMILY_CALLS]


def parameters(function):
    return [(each.name, each.kind, each.default) for each in inspect.signature(function).parameters.values()]


@pytest.mark.parametrize("size", [1, 255, 2**17 + 3, 700_001])
def test_dot_sums_in_double_precision(gpu, size):
    a, b = noise(size, 1), noise(size, 2)
    actual = gpu.dot(gpu.to_device(a), gpu.to_device(b))
    assert float(actual) == pytest.approx(a.astype(np.float64) @ b, rel=1e-10)


@pytest.mark.parametrize(("shape", "axes"), [((30,), (1,)), ((16,), (2,)), ((9, 25), (0, 1))])
def test_fourier_transforms(gpu, cpu, shape, axes):
    x = noise((5, 13, 7))
    spectrum, expected = gpu.rfftn(gpu.to_device(x), shape, axes), cpu.rfftn(x, shape, axes)
    assert spectrum.dtype == np.complex64
    assert_close(gpu.to_host(spectrum), expected)
    back = gpu.irfftn(spectrum, shape, axes)
    assert back.dtype == np.float32 and back.flags.c_contiguous
    assert_close(gpu.to_host(back), cpu.irfftn(expected, shape, axes))


@pytest.mark.parametrize("name", ["fan", "cone"])
def test_art_runs_on_the_cpu_and_says_so(gpu, cpu, name):
    def art(backend, geometry):
        projector = backend.projector(geometry)
        x = backend.to_device(noise(projector.volume_shape))
        data, step, root, slack = (
            backend.to_device(noise(projector.data_shape, seed, 0, 0.1)) for seed in range(4)
        )
        totals = [projector.art_sweep(x, data, [3, 1], step, root=root, slack=slack) for _ in range(2)]
        return x, slack, *totals

    for actual, expected in zip(
        run(art, gpu, GEOMETRIES[name]), run(art, cpu, GEOMETRIES[name]), strict=True
    ):
        np.testing.assert_array_equal(actual, expected)
    assert [finding.code for finding in gpu.findings] == ["art_on_cpu"]

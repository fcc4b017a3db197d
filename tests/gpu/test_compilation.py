"""NVRTC compiles every kernel for every architecture, and keeps all of its variables in registers."""

import pytest

pytest.importorskip("cuda.bindings.nvrtc")

from tests.gpu.resources import ARCHITECTURES, compile_for_device, variants
from trex_core.backends.gpu.launch import kernel_names


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_no_kernel_spills(architecture):
    for source in variants():
        usages = compile_for_device(source, architecture)
        assert sorted(usages) == sorted(kernel_names(source))
        for name, usage in usages.items():
            assert (name, usage.spilled_bytes, usage.stack_bytes) == (name, 0, 0)


def test_a_spill_would_be_seen():
    source = """
    extern "C" __global__ __launch_bounds__(1024, 1) void crowded(float* a, int n) {
        float kept[100];
        #pragma unroll
        for (int i = 0; i < 100; ++i) kept[i] = a[i * n];
        for (int turn = 0; turn < n; ++turn) {
            #pragma unroll
            for (int i = 0; i < 100; ++i) kept[i] *= kept[(i + 1) % 100];
        }
        #pragma unroll
        for (int i = 0; i < 100; ++i) a[i * n] = kept[i];
    }"""
    assert compile_for_device(source, 75)["crowded"].spilled_bytes > 0

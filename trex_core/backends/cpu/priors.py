"""Fused steps of the priors.

Volumes are contiguous float32, in 2D or 3D. `offsets` is a host table [direction, axis] of −1, 0 and 1, and

    (D·x)[d, j] = x[j + offsets[d]] − x[j], or 0 where that neighbour is outside the volume.

`dual` is int16 [direction, *volume], and is 0 wherever that neighbour is outside.
"""

from typing import Any

import numpy as np

from trex_core.backends.cpu.threads import exact_kernel, run_parallel, subroutine
from trex_core.backends.neighbours import DUAL_LIMIT, FAIR_A, FAIR_B

_BLOCK = 2048  # voxels, so that a block's temporaries stay in the first-level cache
_VOXELS_PER_THREAD = 2**17


def update_dual(dual: np.ndarray, x: np.ndarray, offsets: np.ndarray, gain: float, isotropic: bool) -> None:
    """dual = rint(project(dual + gain·D·x)).

    `project` clips each entry to ±DUAL_LIMIT; if `isotropic`, it then shortens each voxel's vector to that
    length, having clipped at ±1e18 instead, which only keeps the squares finite.
    """
    flat = dual.reshape(len(offsets), x.size)
    _by_planes(_update_dual, x, offsets, flat, np.float32(min(gain, 1e30)), isotropic)


def add_adjoint(out: np.ndarray, x: np.ndarray, dual: np.ndarray, offsets: np.ndarray, factor: float) -> None:
    """out = x + factor·Dᵀ·dual, where (Dᵀ·dual)[j] = Σ_d dual[d, j − offsets[d]] − dual[d, j] in int32."""
    _by_planes(
        _add_adjoint, x, offsets, dual.reshape(len(offsets), x.size), out.reshape(-1), np.float32(factor)
    )


def add_fair_gradient(out: np.ndarray, x: np.ndarray, offsets: np.ndarray, beta: float, delta: float) -> None:
    """out[j] += beta·Σ_k slope(x[k] − x[j]) / distance(j, k), over the neighbours k = j ± offsets[d].

    slope(t) = t·(delta + FAIR_A·|t|) / (delta + FAIR_B·|t|). This is minus the gradient of the Fair penalty.
    """
    both_ways = np.concatenate([offsets, -offsets])
    weights = (beta / np.linalg.norm(both_ways, axis=1)).astype(np.float32)
    _by_planes(_add_fair_gradient, x, both_ways, out.reshape(-1), weights, np.float32(max(delta, 1e-30)))


def _by_planes(function: Any, x: np.ndarray, offsets: np.ndarray, *arguments: Any) -> None:
    shape = (*x.shape, 1)[:3]
    steps = np.zeros((len(offsets), 3), np.int64)
    steps[:, : x.ndim] = offsets
    grain = max(_VOXELS_PER_THREAD // (shape[1] * shape[2]), 1)
    run_parallel(function, shape[0], x.reshape(-1), shape, steps, *arguments, grain=grain)


@subroutine
def _differences(out: Any, x: Any, shape: Any, step: Any, plane: int, line: int) -> None:
    """One direction of D·x, on the whole lines of `plane` that fill `out`, from `line` on."""
    planes, lines, depth = shape
    begin, shift = (plane * lines + line) * depth, (step[0] * lines + step[1]) * depth + step[2]
    low = max(0, (-step[1] - line) * depth, -shift - begin)
    high = min(len(out), (lines - step[1] - line) * depth, len(x) - shift - begin)
    if not 0 <= plane + step[0] < planes or high < low:
        low = high = 0
    out[:low] = 0
    out[high:] = 0
    inside, here, there = out[low:high], x[begin + low :], x[max(begin + low + shift, 0) :]
    for i in range(len(inside)):
        inside[i] = there[i] - here[i]
    # One long loop vectorises even across short lines; undo where it ran from one line into the next.
    if step[2] != 0:
        for i in range(depth - 1 if step[2] > 0 else 0, len(out), depth):
            out[i] = 0


@exact_kernel
def _update_dual(
    start: int, stop: int, x: Any, shape: Any, steps: Any, dual: Any, gain: Any, isotropic: bool
) -> None:
    _, lines, depth = shape
    block = max(_BLOCK // depth, 1)
    moved = np.empty((len(steps), block * depth), np.float32)
    scale = np.empty(block * depth, np.float32)
    limit, finite = np.float32(DUAL_LIMIT), np.float32(1e18)
    for plane in range(start, stop):
        for line in range(0, lines, block):
            begin, size = (plane * lines + line) * depth, min(block, lines - line) * depth
            scale[:] = 0
            for d in range(len(steps)):
                values, stored = moved[d if isotropic else 0][:size], dual[d][begin:]
                _differences(values, x, shape, steps[d], plane, line)
                if isotropic:
                    for i in range(size):
                        values[i] = min(max(np.float32(stored[i]) + gain * values[i], -finite), finite)
                        scale[i] += values[i] * values[i]
                else:
                    for i in range(size):
                        stored[i] = np.rint(min(max(np.float32(stored[i]) + gain * values[i], -limit), limit))
            if isotropic:
                for i in range(size):
                    scale[i] = limit / max(np.sqrt(scale[i]), limit)
                for d in range(len(steps)):
                    values, stored = moved[d][:size], dual[d][begin:]
                    for i in range(size):
                        stored[i] = np.rint(values[i] * scale[i])


@exact_kernel
def _add_adjoint(
    start: int, stop: int, x: Any, shape: Any, steps: Any, dual: Any, out: Any, factor: Any
) -> None:
    _, lines, depth = shape
    sums, end = np.empty(_BLOCK, np.int32), stop * lines * depth
    for begin in range(start * lines * depth, end, _BLOCK):
        size = min(_BLOCK, end - begin)
        sums[:] = 0
        for d in range(len(steps)):
            # An index that wraps into another line finds a zero there, so only the array's ends need care.
            source = begin - (steps[d, 0] * lines + steps[d, 1]) * depth - steps[d, 2]
            low, high = max(-source, 0), max(min(size, len(x) - source), 0)
            leaving, arriving, inside = dual[d][begin:], dual[d][source + low :], sums[low:high]
            for i in range(size):
                sums[i] -= leaving[i]
            for i in range(len(inside)):
                inside[i] += arriving[i]
        base, result = x[begin:], out[begin:]
        for i in range(size):
            result[i] = base[i] + factor * np.float32(sums[i])


@exact_kernel
def _add_fair_gradient(
    start: int, stop: int, x: Any, shape: Any, steps: Any, out: Any, weights: Any, delta: Any
) -> None:
    _, lines, depth = shape
    block = max(_BLOCK // depth, 1)
    buffer = np.empty(block * depth, np.float32)
    a, b = np.float32(FAIR_A), np.float32(FAIR_B)
    for plane in range(start, stop):
        for line in range(0, lines, block):
            values, result = buffer[: min(block, lines - line) * depth], out[(plane * lines + line) * depth :]
            for d in range(len(steps)):
                _differences(values, x, shape, steps[d], plane, line)
                weight = weights[d]
                for i in range(len(values)):
                    size = abs(values[i])
                    result[i] += weight * values[i] * ((delta + a * size) / (delta + b * size))

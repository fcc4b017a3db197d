"""Fused steps of the automatic method's prior, Σ huber(‖M·D·x‖) − h·x.

Volumes are contiguous float32, in 2D or 3D. (D·x)[a, j] is the next voxel along axis a minus voxel j, or 0
for the last. M is a lower-triangular matrix for each voxel. In units of `UNIT`, and made as zeros:

    guide   int16 [GUIDE_CHANNELS, channel_length]: M row by row, then the histogram term h
    dual    int16 [axis, channel_length]: a vector no longer than 1 for each voxel

Column a of M is 0 in the last voxel along axis a, so a flat index may wrap into the next line unharmed.
"""

import math
from typing import Any

import numpy as np

from trex_core.backends.cpu.pointers import shifted, start_of
from trex_core.backends.cpu.shorts import load_shorts, sqrt, store_shorts
from trex_core.backends.cpu.simd import (
    LANES,
    fma,
    lane_numbers,
    least,
    load,
    load_before,
    most,
    one_if_above,
    splat,
    store,
    store_before,
)
from trex_core.backends.cpu.threads import exact_kernel, inline, run_parallel, subroutine
from trex_core.backends.steered import DUAL_STEP, SATURATION, UNIT, window

_VOXELS_PER_THREAD = 2**18


def steer(
    guide: np.ndarray,
    x: np.ndarray,
    edge: float,
    width: float,
    histogram_slopes: np.ndarray,
    low: float,
    gain: float,
) -> None:
    """Fills `guide` from the image `x`.

    J = g·gᵀ, with g = clip(D·x / edge, ±100), blurred along each axis by `window`, with zeros outside
    L·Lᵀ = I + J / (1 + SATURATION·tr J), by Cholesky;  S = L⁻ᵀ·L⁻¹
    M = L⁻¹·(tr S / ‖S‖²)^(3/8), which keeps most of the smoothing along the flattest direction
    h = the float32 table `histogram_slopes`, interpolated linearly at clip((x − low)·gain, 0, len(table) − 1)
    """
    shape = (len(x), x.shape[1] if x.ndim == 3 else 1, x.shape[-1])
    windows = tuple(window(width, size) for size in shape)
    area, values = x[0].size, x.reshape(-1)
    pitch = shape[2] + len(windows[2]) // 2
    plane_floats = (shape[1] + len(windows[1])) * pitch + len(windows[2]) + 2 * LANES

    def steer_planes(start: int, stop: int) -> None:
        scratch = np.zeros((len(windows[0]) * x.ndim + 8, plane_floats), np.float32)
        gains = np.float32(1 / edge), np.float32(SATURATION)
        _steer(start, stop, guide, values, shape, x.ndim, gains, windows, scratch)

    run_parallel(steer_planes, len(x), grain=max(_VOXELS_PER_THREAD // 4 // area, 1))
    table = np.append(histogram_slopes, histogram_slopes[-1:]) * np.float32(UNIT)
    arguments = guide[-1, area:], values, table, np.float32(low), np.float32(gain)
    run_parallel(_look_up, x.size, *arguments, grain=_VOXELS_PER_THREAD)


def denoise(
    x: np.ndarray,
    noisy: np.ndarray,
    dual: np.ndarray,
    guide: np.ndarray,
    threshold: float,
    huber_delta: float,
    iterations: int,
    nonnegative: bool,
) -> None:
    """x = the prox of `threshold` times the prior at `noisy`, by projected gradient steps on `dual`.

        x = noisy + threshold·(h − Dᵀ·Mᵀ·dual), clipped at 0 if `nonnegative`
        t = (dual + DUAL_STEP·M·D·x / threshold) / (1 + DUAL_STEP·huber_delta / threshold)
        dual = t / max(1, ‖t‖), rounded to nearest

    All three lines run `iterations` times, and then the first once more.
    """
    vectors, grain = math.ceil(x.size / LANES), _VOXELS_PER_THREAD // LANES
    arrays = x.reshape(-1), dual, guide, x[0].size, x.shape[2] if x.ndim == 3 else 1
    primal = *arrays, noisy.reshape(-1), np.float32(threshold), np.float32(0 if nonnegative else -np.inf)
    step = DUAL_STEP[x.ndim] / threshold
    for _ in range(iterations):
        run_parallel(_primal, vectors, *primal, grain=grain)
        run_parallel(
            _dual, vectors, *arrays, np.float32(step), np.float32(1 / (1 + step * huber_delta)), grain=grain
        )
    run_parallel(_primal, vectors, *primal, grain=grain)


@exact_kernel
def _primal(
    start: int,
    stop: int,
    volume: Any,
    dual: Any,
    guide: Any,
    area: int,
    line: int,
    noisy: Any,
    threshold: Any,
    floor: Any,
) -> None:
    m, z, n = shifted(start_of(guide), area), shifted(start_of(dual), area), guide.shape[1]
    x, base, size, histogram_term = start_of(volume), start_of(noisy), len(volume), (len(guide) - 1) * n
    scale, is_3d = splat(threshold / UNIT**2), len(dual) == 3
    for i in range(start * LANES, stop * LANES, LANES):
        above, beside = i - area, i - line
        leaving = load_shorts(m, i) * load_shorts(z, i)
        leaving = fma(load_shorts(m, n + i) + load_shorts(m, 2 * n + i), load_shorts(z, n + i), leaving)
        arriving = load_shorts(m, above) * load_shorts(z, above)
        arriving = fma(load_shorts(m, n + above), load_shorts(z, n + above), arriving)
        arriving = fma(load_shorts(m, 2 * n + beside), load_shorts(z, n + beside), arriving)
        if is_3d:
            row = load_shorts(m, 3 * n + i) + load_shorts(m, 4 * n + i) + load_shorts(m, 5 * n + i)
            leaving = fma(row, load_shorts(z, 2 * n + i), leaving)
            arriving = fma(load_shorts(m, 3 * n + above), load_shorts(z, 2 * n + above), arriving)
            arriving = fma(load_shorts(m, 4 * n + beside), load_shorts(z, 2 * n + beside), arriving)
            arriving = fma(load_shorts(m, 5 * n + i - 1), load_shorts(z, 2 * n + i - 1), arriving)
        change = fma(load_shorts(m, histogram_term + i), UNIT, leaving - arriving)
        store_before(x, i, size, most(floor, fma(change, scale, load_before(base, i, size))))


@exact_kernel
def _dual(
    start: int, stop: int, volume: Any, dual: Any, guide: Any, area: int, line: int, step: Any, shrink: Any
) -> None:
    m, z, n = shifted(start_of(guide), area), shifted(start_of(dual), area), guide.shape[1]
    x, size, is_3d = start_of(volume), len(volume), len(dual) == 3
    for i in range(start * LANES, stop * LANES, LANES):
        here = load_before(x, i, size)
        g0 = (load_before(x, i + area, size) - here) * step
        g1 = (load_before(x, i + line, size) - here) * step
        z0 = fma(load_shorts(m, i), g0, load_shorts(z, i))
        z1 = fma(load_shorts(m, n + i), g0, fma(load_shorts(m, 2 * n + i), g1, load_shorts(z, n + i)))
        z2 = splat(0)
        if is_3d:
            g2 = (load_before(x, i + 1, size) - here) * step
            z2 = fma(load_shorts(m, 5 * n + i), g2, load_shorts(z, 2 * n + i))
            z2 = fma(load_shorts(m, 3 * n + i), g0, fma(load_shorts(m, 4 * n + i), g1, z2))
        scale = least(UNIT / sqrt(fma(z0, z0, fma(z1, z1, z2 * z2))), shrink)
        store_shorts(z, i, z0 * scale)
        store_shorts(z, n + i, z1 * scale)
        if is_3d:
            store_shorts(z, 2 * n + i, z2 * scale)


@exact_kernel
def _look_up(start: int, stop: int, out: Any, x: Any, table: Any, low: Any, gain: Any) -> None:
    last = np.float32(len(table) - 2)
    for i in range(np.uint64(start), np.uint64(stop)):
        place = (x[i] - low) * gain
        place = min(place, last) if place > 0 else np.float32(0)
        k = np.uint32(place)
        out[i] = np.rint(table[k] + (place - np.float32(k)) * (table[k + np.uint32(1)] - table[k]))


@exact_kernel
def _steer(
    start: int, stop: int, guide: Any, x: Any, shape: Any, axes: int, gains: Any, windows: Any, scratch: Any
) -> None:
    """Works on one plane at a time, with zeros around its lines, so that a blur is one flat loop."""
    planes, lines, depth = shape
    taps, area, n = windows[0], lines * depth, scratch.shape[1]
    reach, pitch = len(taps) // 2, depth + len(windows[2]) // 2
    margin, size = len(windows[1]) // 2 * pitch + len(windows[2]) // 2, lines * pitch
    tensor = start_of(scratch)
    # Each plane's differences serve every plane within the window, so they are kept in a ring.
    products, spare, ring = shifted(tensor, 6 * n), shifted(tensor, 7 * n), shifted(tensor, 8 * n)
    loaded = max(start - reach, 0)
    for plane in range(start, stop):
        first, last = max(plane - reach, 0), min(plane + reach + 1, planes)
        for source in range(loaded, last):
            for axis in range(axes):
                out = shifted(ring, (source % len(taps) * axes + axis) * n)
                _differences(out, pitch, start_of(x), shape, source, _grid_axis(axis, axes), gains[0])
        loaded = last
        for channel in range(len(guide) - 1):
            row, column = _entry(channel)
            for source in range(first, last):
                slot, weight = shifted(ring, source % len(taps) * axes * n), taps[source - plane + reach]
                for i in range(0, size, LANES):
                    total = load(products, margin + i) if source > first else splat(0)
                    total = fma(load(slot, row * n + i) * weight, load(slot, column * n + i), total)
                    store(products, margin + i, total)
            _filter(spare, products, size + len(windows[2]) - 1, pitch, start_of(windows[1]), len(windows[1]))
            _filter(shifted(tensor, channel * n), spare, size, 1, start_of(windows[2]), len(windows[2]))
        _factorise(tensor, n, size, np.float32(axes - 2), gains[1])
        for channel in range(len(guide) - 1):
            target = shifted(start_of(guide), channel * guide.shape[1] + area + plane * area)
            axis = _grid_axis(_entry(channel)[1], axes)
            _put(target, shifted(tensor, channel * n), pitch, shape, plane, axis)


@inline
def _entry(channel: int) -> tuple[int, int]:
    """The row and column of M that a channel holds."""
    return (2, channel - 3) if channel > 2 else (1, channel - 1) if channel > 0 else (0, 0)


@inline
def _grid_axis(axis: int, axes: int) -> int:
    """An image is held as planes of one line."""
    return 2 if axis == axes - 1 else axis


@inline
def _followed(shape: Any, plane: int, line: int, axis: int) -> int:
    """How many voxels of this line have a next one along `axis`."""
    if axis == 2:
        return shape[2] - 1
    return shape[2] if (line if axis else plane) < shape[axis] - 1 else 0


@subroutine
def _differences(out: Any, pitch: int, x: Any, shape: Any, plane: int, axis: int, gain: Any) -> None:
    planes, lines, depth = shape
    step, size = lines * depth if axis == 0 else depth if axis == 1 else 1, planes * lines * depth
    for line in range(lines):
        begin, count = (plane * lines + line) * depth, _followed(shape, plane, line, axis)
        for i in range(0, depth, LANES):
            change = (load_before(x, begin + i + step, size) - load_before(x, begin + i, size)) * gain
            inside = one_if_above(count - i, lane_numbers())
            store(out, line * pitch + i, least(most(change, -100), 100) * inside)


@subroutine
def _put(target: Any, source: Any, pitch: int, shape: Any, plane: int, axis: int) -> None:
    for line in range(shape[1]):
        count = _followed(shape, plane, line, axis)
        for i in range(0, count - LANES + 1, LANES):
            store_shorts(target, line * shape[2] + i, load(source, line * pitch + i))
        for i in range(count - count % LANES, count):
            target[line * shape[2] + i] = np.rint(source[line * pitch + i])


@subroutine
def _filter(out: Any, source: Any, size: int, step: int, taps: Any, count: int) -> None:
    for i in range(0, size, LANES):
        total = splat(0)
        for tap in range(count):
            total = fma(load(source, i + tap * step), taps[tap], total)
        store(out, i, total)


@subroutine
def _factorise(t: Any, n: int, size: int, third: Any, saturation: Any) -> None:
    """Turns the triangle of J into that of M. `third` is 1 in 3D, and 0 in 2D, which blanks the third row."""
    for i in range(0, size, LANES):
        j00, j11, j22 = load(t, i), load(t, 2 * n + i), load(t, 5 * n + i) * third
        k = 1 / fma(j00 + j11 + j22, saturation, 1)
        m00 = 1 / sqrt(1 + k * j00)
        l10, l20 = k * load(t, n + i) * m00, k * load(t, 3 * n + i) * m00
        m11 = 1 / sqrt(1 + k * j11 - l10 * l10)
        l21 = (k * load(t, 4 * n + i) - l20 * l10) * m11
        m22 = third / sqrt(1 + k * j22 - l20 * l20 - l21 * l21)
        m10, m21 = 0 - l10 * m00 * m11, 0 - l21 * m11 * m22
        m20 = 0 - (l20 * m00 + l21 * m10) * m22
        s00, s11, s22 = m00 * m00 + m10 * m10 + m20 * m20, m11 * m11 + m21 * m21, m22 * m22
        s10, s20, s21 = m10 * m11 + m20 * m21, m20 * m22, m21 * m22
        squares = s00 * s00 + s11 * s11 + s22 * s22 + 2 * (s10 * s10 + s20 * s20 + s21 * s21)
        fourth_root = sqrt(sqrt((s00 + s11 + s22) / squares))
        scale = UNIT * fourth_root * sqrt(fourth_root)
        entries = m00, m10, m11, m20, m21, m22
        for channel in range(6):
            store(t, channel * n + i, entries[channel] * scale)

"""Spreads the spectra of parallel views onto a Cartesian grid of frequencies."""

import math

import numpy as np

from trex_core.backends.cpu.pointers import shifted, start_of
from trex_core.backends.cpu.simd import fma, load, store
from trex_core.backends.cpu.threads import exact_kernel
from trex_core.backends.gridding_kernel import HALO, STEPS, TAPS

_RING = 48  # frequencies taken together, so that neighbouring views find their cells in the cache


def spread(
    grid: np.ndarray, spectra: np.ndarray, gains: np.ndarray, lines: np.ndarray, taps: np.ndarray
) -> None:
    """Adds gains[k]·spectra[view, k]·exp(2πi·k·phase) around k·(dx, dy), for `lines` [view, (dx, dy, phase)].

    `grid` is complex64 [ky, HALO + kx + HALO] for kx from 0 to half the grid; what lies beyond is mirrored
    into that. `spectra` are those of real rows of even length, and `gains` may go on past their end, where
    they repeat. `taps` is `gridding_kernel.tap_table()`.
    """
    _spread(grid.view(np.float32), spectra, gains, lines, taps)


@exact_kernel
def _spread(
    grid: np.ndarray, spectra: np.ndarray, gains: np.ndarray, lines: np.ndarray, taps: np.ndarray
) -> None:
    (height, pitch), last = grid.shape, spectra.shape[1] - 1
    width, cells, table = pitch - 4 * HALO - 2, start_of(grid), start_of(taps)
    pair = np.empty((_RING, 2 * TAPS), np.float32)
    places = np.empty((_RING, 4), np.int64)
    for first in range(0, len(gains), _RING):
        count = min(_RING, len(gains) - first)
        for view in range(len(spectra)):
            dx, dy, phase = lines[view, 0], lines[view, 1], 2 * math.pi * lines[view, 2]
            turn = complex(math.cos(phase), math.sin(phase))
            rotation = complex(math.cos(first * phase), math.sin(first * phase))
            for i in range(count):
                k = first + i
                sample = spectra[view, k] if k <= last else np.conj(spectra[view, 2 * last - k])
                value = sample * rotation * gains[k]
                rotation *= turn
                x, y = k * dx - np.rint(k * dx), k * dy
                real, imaginary = np.float32(value.real), np.float32(value.imag if x >= 0 else -value.imag)
                y = y if x >= 0 else -y
                across, down = (
                    int(abs(x) * (width * STEPS) + 0.5),
                    int((y - np.floor(y)) * (height * STEPS) + 0.5),
                )
                places[i, 0], places[i, 1] = 2 * (across // STEPS + HALO - 1), 2 * TAPS * (across % STEPS)
                places[i, 2], places[i, 3] = down // STEPS - 1, 2 * TAPS * (down % STEPS)
                for tap in range(TAPS):
                    pair[i, 2 * tap], pair[i, 2 * tap + 1] = real, imaginary
            for i in range(count):
                values, weights = (
                    load(start_of(pair), 2 * TAPS * i) * load(table, places[i, 1]),
                    shifted(table, places[i, 3]),
                )
                for tap in range(TAPS):
                    row = places[i, 2] + tap
                    row = row + height if row < 0 else row - height if row >= height else row
                    at = row * pitch + places[i, 0]
                    store(cells, at, fma(values, weights[2 * tap], load(cells, at)))
    pair[0, 0] = 0  # keeps the scratch alive to here

"""The back-projection of FBP in 2D, which interpolates linearly at each voxel's centre."""

import numpy as np

from trex_core.backends.cpu.filtered import EXTRA_COLUMNS, TILE
from trex_core.backends.cpu.footprints import view_at
from trex_core.backends.cpu.pointers import as_offsets, shifted, start_of
from trex_core.backends.cpu.simd import floor, fma, least, most, store, store_before
from trex_core.backends.cpu.threads import exact_kernel
from trex_core.backends.cpu.wide import WIDE, gather_quads, lane_numbers, load, load_before, splat


@exact_kernel
def add_to_plane(start: int, stop: int, volume: np.ndarray, filtered: np.ndarray, maps: np.ndarray) -> None:
    (ny, nx), (views, width) = volume.shape, filtered.shape
    pitch = nx + WIDE
    memory = np.empty(3 * pitch, np.float32)
    fractions = start_of(memory)
    gains, offsets = shifted(fractions, pitch), as_offsets(shifted(fractions, 2 * pitch))
    for tile in range(start, stop):
        for index in range(views):
            view, table = view_at(start_of(maps), index), shifted(start_of(filtered), index * width)
            for iy in range(tile * TILE, min((tile + 1) * TILE, ny)):
                u, w, x = fma(view.uy, splat(iy), view.u0), fma(view.wy, splat(iy), view.w0), lane_numbers()
                for ix in range(0, nx, WIDE):
                    magnification = 1 / fma(view.wx, x, w)
                    position = fma(fma(view.ux, x, u), magnification, 0.5)
                    position = least(most(position, 0), width - EXTRA_COLUMNS + 1)
                    store(offsets, ix, position)
                    store(fractions, ix, position - floor(position))
                    store(gains, ix, magnification * magnification)
                    x = x + WIDE
                voxels = shifted(start_of(volume), iy * nx)
                for ix in range(0, nx, WIDE):
                    left, right, _, _ = gather_quads(table, offsets, ix)
                    value = fma(load(fractions, ix), right - left, left)
                    store_before(voxels, ix, nx, fma(value, load(gains, ix), load_before(voxels, ix, nx)))
    memory[0] = 0  # keeps the scratch alive to here

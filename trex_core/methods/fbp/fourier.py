"""Back-projection of parallel views by the Fourier slice theorem, in N²·log N instead of N³.

Each filtered row's spectrum lies on a line through the image's. The lines are spread onto a grid, as in a
non-uniform FFT of type 1. They are weighted as linear interpolation weights them, so that the image is
that of the direct path.
"""

import math

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.gridding_kernel import HALO, OVERSAMPLING, shading, tap_table
from trex_core.backends.projector import Array
from trex_core.backends.view_tables import view_tables
from trex_core.geometry import Geometry
from trex_core.methods.fbp.filters import Window, fast_length
from trex_core.methods.fbp.options import FbpSpec
from trex_core.methods.fbp.row_filter import RowFilter, filtered_geometry

# Below these the direct path is about as fast.
_LEAST_SIDE, _LEAST_VIEWS = 384, 256
# In cycles a pixel. Up to ½ would lose 0.4 dB on phantoms, and beyond this nothing is gained.
_HIGHEST_FREQUENCY = 0.7
_BATCH_FLOATS = 2**18  # a batch of rows stays in the cache from one FFT to the next


def suits(geometry: Geometry) -> bool:
    """It does not depend on the number of slices, so that slabs agree with the whole."""
    is_large = min(geometry.shape[-2:]) >= _LEAST_SIDE and geometry.view_count >= _LEAST_VIEWS
    return is_large and not geometry.has_point_source and geometry.orbit is not None


def working_floats(geometry: Geometry) -> float:
    """For one slice: its spectra, and the grid before and after a transform."""
    return 1.6 * geometry.view_count * max(geometry.columns, *geometry.shape[-2:]) + 7 * math.prod(
        geometry.shape[-2:]
    )


class FourierSlices:
    def __init__(self, backend: Backend, geometry: Geometry, spec: FbpSpec, window: Window | None) -> None:
        plane = geometry.changed(rows=None, shape=geometry.shape[-2:])
        wider, (ny, nx) = filtered_geometry(plane, spec), plane.shape
        self._backend, self._filter, self._shape = (
            backend,
            RowFilter(backend, plane, spec, window),
            plane.shape,
        )
        self._spread = backend.kernels("gridding").spread
        u0, ux, uy = view_tables(wider).maps[:, :3].T.astype(float)
        middle = u0 + ux * (nx // 2) + uy * (ny // 2) - 0.5
        reach = np.abs(ux) * nx / 2 + np.abs(uy) * ny / 2 + 2
        # A transform repeats the row, and no voxel may see the next copy.
        period = max((middle + reach).max(), wider.columns - (middle - reach).min(), wider.columns)
        self._length = fast_length(math.ceil(period))
        frequencies = np.arange(int(_HIGHEST_FREQUENCY * self._length)) / self._length
        gains = np.sinc(frequencies) ** 2 / self._length
        gains[0] /= 2
        self._size = fast_length(math.ceil(OVERSAMPLING * ny)), fast_length(math.ceil(OVERSAMPLING * nx))
        send = backend.to_device
        self._lines = send(np.stack([ux, uy, middle], axis=1) / self._length)
        self._gains, self._taps = send(gains.astype(np.float32)), send(tap_table())
        self._unshade = [
            send((size / shading((np.arange(n) - n // 2) / size)).astype(np.float32))
            for n, size in zip(plane.shape, self._size, strict=True)
        ]

    def reconstruct(self, sinogram: Array, out: Array) -> None:
        """From [view, column] into [y, x]."""
        backend, (height, width), (ny, nx) = self._backend, self._size, self._shape
        xp, step = backend.xp, max(_BATCH_FLOATS // self._length, 1) if backend.xp is np else len(sinogram)
        spectra = xp.empty((len(sinogram), self._length // 2 + 1), np.complex64)
        for start in range(0, len(sinogram), step):
            views = slice(start, start + step)
            spectra[views] = backend.rfftn(self._filter(sinogram[views], views), (self._length,), (1,))
        grid = xp.zeros((height, width // 2 + 1 + 2 * HALO), np.complex64)
        self._spread(grid, spectra, self._gains, self._lines, self._taps)
        del spectra
        grid = backend.ifft_columns(grid)
        step = max(_BATCH_FLOATS // width, 1) if xp is np else ny
        for start, stop, offset in ((0, ny // 2, height - ny // 2), (ny // 2, ny, -(ny // 2))):
            for first in range(start, stop, step):
                rows = slice(first, min(first + step, stop))
                half = _folded(xp, grid[rows.start + offset : rows.stop + offset])
                image = backend.irfftn(half, (width,), (1,))
                part = out[rows]
                part[:, : nx // 2], part[:, nx // 2 :] = image[:, width - nx // 2 :], image[:, : nx - nx // 2]
                part *= self._unshade[0][rows, None]
                part *= self._unshade[1]


def _folded(xp: Array, rows: Array) -> Array:
    """The image is real, so what was spread past either end of the half spectrum is its mirror image's."""
    for end, inwards in ((HALO, 1), (rows.shape[1] - 1 - HALO, -1)):
        for cell in range(HALO + 1):
            rows[:, end + inwards * cell] += xp.conj(rows[:, end - inwards * cell])
    return rows[:, HALO:-HALO]


def rows_of_slices(geometry: Geometry) -> np.ndarray:
    """The row, with a fraction, at which each slice lies."""
    if not geometry.is_3d:
        return np.zeros(1)
    v0, z0, zz = view_tables(geometry.with_views(slice(1))).heights[0].astype(float)
    rows = v0 + z0 + zz * np.arange(geometry.shape[0]) - 0.5
    return np.where(np.abs(rows - np.rint(rows)) < 1e-3, np.rint(rows), rows)

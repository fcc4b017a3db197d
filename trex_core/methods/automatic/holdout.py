"""A small part of the scan, split into views to fit and views to judge the fit by."""

import math

import numpy as np

from trex_core.geometry import Geometry
from trex_core.methods.automatic.sampling import views_to_leave_out
from trex_core.methods.automatic.solver import ray_weights
from trex_core.methods.base import Problem
from trex_core.projectors.base import Array
from trex_core.solving.heights import slices_crossed

_SLAB_SHARE, _THINNEST_SLAB, _THICKEST_SLAB = 1 / 20, 4, 12


class Holdout:
    def __init__(self, problem: Problem) -> None:
        backend, geometry = problem.backend, problem.projector.geometry
        rows = slice(None)
        if geometry.is_3d:
            geometry, rows = _slab(problem)
        weights = problem.load_weights()[..., rows].copy() if problem.has_weights else None

        def part(views: np.ndarray) -> Problem:
            def take(array: Array) -> Array:
                return backend.xp.ascontiguousarray(array[backend.to_device(views)])

            projector = backend.projector(geometry.with_views(views))
            data = take(problem.data[..., rows])
            return Problem(backend, projector, data, lambda: take(weights), problem.has_weights)

        left_out = views_to_leave_out(geometry)
        self.fitted = part(np.setdiff1d(np.arange(geometry.views), left_out))
        self.judged = part(left_out) if len(left_out) else None
        if self.judged:
            self._emphasis = backend.xp.sqrt(ray_weights(self.judged))
            self._ramp = backend.to_device(_ramp(geometry))
            self._signal = self._energy(self.judged.data)

    def fit_db(self, image: Array) -> float:
        """How well `image` predicts the views left out.

        A ramp weights the frequencies, which by the Fourier slice theorem makes this the SNR of the image in
        those directions. Plain residuals would see little but its mean.
        """
        assert self.judged
        error = self._energy(self.judged.projector.forward(image) - self.judged.data)
        if not (self._signal > 0 and math.isfinite(error)):
            return 0.0
        return 10 * math.log10(self._signal / max(error, self._signal * 1e-12))

    def _energy(self, rays: Array) -> float:
        xp = self.fitted.backend.xp
        spectrum = xp.fft.rfft((rays * self._emphasis).astype(np.float64), 2 * rays.shape[1], axis=1)
        power = (xp.abs(spectrum) ** 2).reshape(len(rays), len(self._ramp), -1).sum(axis=(0, 2))
        return float((power * self._ramp).sum())


def _ramp(geometry: Geometry) -> np.ndarray:
    """Ends at the finest detail that the grid can hold."""
    cycles = np.fft.rfftfreq(2 * geometry.columns, geometry.pixel_mm / geometry.magnification)
    return np.where(cycles * geometry.voxel_mm <= 0.5 + 1e-9, np.maximum(cycles, cycles[1] / 4), 0)


def _slab(problem: Problem) -> tuple[Geometry, slice]:
    """A few detector rows that see the object, as near the central ray as may be, and the slices they cross."""
    geometry = problem.projector.geometry
    assert geometry.rows is not None
    slices = min(max(geometry.shape[0] * _SLAB_SHARE, _THINNEST_SLAB), _THICKEST_SLAB)
    count = max(round(slices * geometry.voxel_mm * geometry.magnification / geometry.pixel_height_mm), 1)
    if count >= geometry.rows:
        return geometry, slice(None)
    mass = problem.backend.to_host(abs(problem.data[:: math.ceil(geometry.views / 8)]).mean(axis=(0, 1)))
    mass = np.convolve(mass, np.ones(count), "valid")
    starts = np.flatnonzero(mass >= 0.6 * np.quantile(mass, 0.9))
    middle = geometry.center_row_px if geometry.diverges else (geometry.rows - 1) / 2
    start = int(starts[np.abs(starts + (count - 1) / 2 - middle).argmin()])
    rows = slice(start, start + count)
    first, stop = slices_crossed(geometry, rows, max(geometry.shape[1:]) * geometry.voxel_mm / 2)
    first = min(max(first, 0), geometry.shape[0] - 1)
    stop = max(min(stop, geometry.shape[0]), first + 1)
    return geometry.with_rows(rows.start, rows.stop).with_slices(first, stop), rows

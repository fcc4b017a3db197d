"""Splits a scan into views to fit and views to validate the fit on."""

import math

import numpy as np

from trex_core.backends.projector import Array
from trex_core.geometry import Geometry
from trex_core.methods.automatic.proxy_problem import proxy_problem
from trex_core.methods.automatic.sampling import views_to_leave_out
from trex_core.methods.automatic.solver import ray_weights
from trex_core.methods.base import Problem


class Holdout:
    def __init__(self, problem: Problem) -> None:
        backend, (geometry, shrink) = problem.backend, proxy_problem(problem)
        self.geometry = geometry
        """Of both parts together."""
        self.coarseness = geometry.voxel_mm / problem.projector.geometry.voxel_mm
        data = shrink(problem.data)
        weights: Array = None
        if problem.has_weights:
            weights = shrink(problem.load_weights())

        def part(views: np.ndarray) -> Problem:
            projector, picks = backend.projector(geometry.with_views(views)), backend.to_device(views)
            return Problem(backend, projector, data[picks], lambda: weights[picks], problem.has_weights)

        left_out = views_to_leave_out(geometry)
        self.fitted = part(np.setdiff1d(np.arange(geometry.view_count), left_out))
        self.validation = Validation(part(left_out)) if len(left_out) else None


class Validation:
    """Views that an image has not seen."""

    def __init__(self, views: Problem) -> None:
        self._views = views
        self._emphasis = views.backend.xp.sqrt(ray_weights(views))
        self._ramp = _ramp(views.projector.geometry)
        self._signal = float(self._spectrum(views.data) @ self._ramp)

    def score(self, image: Array) -> tuple[float, float]:
        """How well `image` predicts the views left out, in dB, and the share of the misfit that is noise.

        A ramp weights the frequencies, which by the Fourier slice theorem makes this the SNR of the image in
        those directions. Plain residuals would see little but its mean.
        """
        power = self._spectrum(self._views.projector.forward(image) - self._views.data)
        error = float(power @ self._ramp)
        if not (self._signal > 0 and 0 < error < math.inf):
            return 0.0, 0.0
        noise = float(power[-max(len(power) // 4, 1) :].mean() * self._ramp.sum())
        return 10 * math.log10(self._signal / error), min(noise / error, 1)

    def _spectrum(self, rays: Array) -> np.ndarray:
        backend, xp = self._views.backend, self._views.backend.xp
        spectrum = xp.fft.rfft((rays * self._emphasis).astype(np.float64), 2 * rays.shape[1], axis=1)
        return backend.to_host(
            (xp.abs(spectrum) ** 2).reshape(len(rays), len(self._ramp), -1).sum(axis=(0, 2))
        )


def _ramp(geometry: Geometry) -> np.ndarray:
    """Undoes the blur of a voxel and a pixel, and ends at the finest detail that the grid can hold."""
    pixel_mm = geometry.pixel_at_origin_mm
    cycles = np.fft.rfftfreq(2 * geometry.columns, pixel_mm)
    held = cycles * geometry.voxel_mm <= 0.5 + 1e-9
    blur = np.sinc(cycles * held * geometry.voxel_mm) * np.sinc(cycles * pixel_mm)
    return held * np.maximum(cycles, cycles[1] / 4) / blur**2

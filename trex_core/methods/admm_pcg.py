"""ADMM-PCG, after Ramani and Fessler (2012). It minimises

    ½‖A·x − p‖²_W + β·Σ_j κ_j·‖(R·x)_j‖₁,    κ = √(AᵀW·1 / Aᵀ·1)

by the splits u = A·x and v = R·x, with penalties μ and μν. That leaves W out of the step in x, whose matrix
AᵀA + ν·RᵀR is nearly a convolution, so a cone filter preconditions it well. Non-negativity is one more
split, s = x, with a smaller penalty.
"""

from typing import Literal

import numpy as np

from trex_core.backends.projector import Array
from trex_core.geometry import Geometry
from trex_core.methods.base import Cost, Method, Problem
from trex_core.methods.cgls import ratio
from trex_core.methods.defaults import fill, resolve_weights, typical_value
from trex_core.methods.priors.wavelets import Wavelets, band_count
from trex_core.methods.row_action import column_sums, residual
from trex_core.spec.base import Sweeps
from trex_core.spec.options import ConstrainedSpec, Weight, WeightedSpec

# Defaults, each relative to the scale that the data or the geometry sets for it.
_MU_OVER_WEIGHT = 0.06
_NU_OVER_COVERAGE = 35
_THRESHOLDS_OVER_VALUE = 0.4  # summed over the bands
_SIGN_PENALTY_OVER_NU = 0.3


class AdmmPcgSpec(WeightedSpec, ConstrainedSpec):
    """ADMM with preconditioned conjugate gradients and a sparse wavelet prior, after Ramani and Fessler."""

    name: Literal["admm-pcg"] = "admm-pcg"
    beta: Weight | None = None
    """Weight of the wavelet coefficients' ℓ1 norm. Left out: from the data."""
    mu: Weight | None = None
    """ADMM penalty on the projections. Left out: from the weights."""
    nu: Weight | None = None
    """ADMM penalty on the wavelet coefficients, relative to `mu`. Left out: from the geometry."""
    inner_sweeps: Sweeps = 2
    """Conjugate-gradient steps in each ADMM step. Each costs one sweep."""


class AdmmPcg(Method):
    options, listed, scaled_options = AdmmPcgSpec, 7, ("beta", "mu", "nu")
    why_not_in_slabs = "its preconditioner and its wavelets span the whole volume"
    saved = (
        *Method.saved,
        *("estimate", "error", "data_dual", "wavelet_dual", "sign_dual"),
        *("data_gap", "prior_descent", "direction", "alignment"),
    )

    def __init__(self, problem: Problem, spec: AdmmPcgSpec, x: Array) -> None:
        xp = problem.backend.xp
        spec, weights = resolve_weights(problem, spec, default_root=2)
        kappa, coverage = _kappa_and_coverage(problem, weights)
        typical_kappa = float(kappa.mean(dtype=np.float64)) or 1
        mu, nu = _MU_OVER_WEIGHT * typical_kappa**2, _NU_OVER_COVERAGE * coverage
        self._wavelets = Wavelets(problem.backend, x.shape)
        threshold = _THRESHOLDS_OVER_VALUE * typical_value(problem) / max(self._wavelets.count, 1)
        beta = threshold * mu * nu / typical_kappa
        super().__init__(problem, fill(spec, mu=mu, nu=nu, beta=beta), x)
        mu, self._nu = self.spec.mu, self.spec.nu
        self._sign_penalty = _SIGN_PENALTY_OVER_NU * self._nu if spec.nonnegative else 0

        self._threshold = kappa
        self._threshold *= self.spec.beta / (mu * self._nu)
        self._trust = xp.divide(weights, weights + np.float32(mu), out=weights)
        self._filter = self._cone_filter()

        self.estimate = x.copy()
        """The iterate, which meets the constraint only in the limit. `x` is its clipped copy."""
        self.error, self.data_dual, self.data_gap, self._projected = (
            xp.zeros_like(weights) for _ in range(4)
        )
        self.sign_dual, self.prior_descent, self.direction, self._scratch = (
            xp.zeros_like(x) for _ in range(4)
        )
        self.wavelet_dual = xp.zeros_like(self._wavelets.bands)
        self.alignment = xp.zeros(1)
        residual(problem, x, slice(None), self.error)

    @classmethod
    def cost(cls, spec: AdmmPcgSpec, geometry: Geometry) -> Cost:
        bands = band_count(len(geometry.shape))
        return Cost(volumes=2 * bands + 12, projections=5, sweeps=(1.5 + bands / 4) * spec.sweeps)

    def sweep(self) -> Array:
        if self.sweeps_done % self.spec.inner_sweeps == 0:
            self._update_splits()
        self._conjugate_step()
        backend = self.problem.backend
        backend.xp.maximum(self.estimate, np.float32(0 if self.spec.nonnegative else -np.inf), out=self.x)
        return backend.dot(self.error, self.error)

    def _update_splits(self) -> None:
        """Each split's prox and dual step. With the dual going from y to y', x is pulled by y − 2y'."""
        xp, wavelets = self.problem.backend.xp, self._wavelets
        self.data_gap[...] = self.data_dual
        self.data_dual -= self.error
        self.data_dual *= self._trust
        self.data_gap -= self.data_dual
        self.data_gap -= self.data_dual

        wavelets.analyse(self.estimate)
        lowest = xp.negative(self._threshold, out=self._scratch)
        for band, dual in zip(wavelets.bands, self.wavelet_dual, strict=True):
            band += dual
            xp.maximum(xp.minimum(band, self._threshold, out=band), lowest, out=band)
            _exchange_dual(band, dual, self.prior_descent)
        xp.multiply(wavelets.synthesise(), np.float32(self._nu), out=self.prior_descent)

        if self.spec.nonnegative:
            negative_part = xp.minimum(
                xp.add(self.estimate, self.sign_dual, out=self._scratch), 0, out=self._scratch
            )
            _exchange_dual(negative_part, self.sign_dual, self.direction)
            negative_part *= self._sign_penalty
            self.prior_descent += negative_part
        self.alignment.fill(0)

    def _conjugate_step(self) -> None:
        """One step towards x's least squares, whose descent direction is Aᵀ·data_gap + prior_descent."""
        backend, projector, shape = self.problem.backend, self.problem.projector, self.x.shape
        xp, axes = backend.xp, tuple(range(len(shape)))
        descent = projector.backward(self.data_gap, out=self._scratch)
        descent += self.prior_descent
        spectrum = backend.rfftn(descent, shape, axes)
        spectrum *= self._filter
        filtered = xp.ascontiguousarray(backend.irfftn(spectrum, shape, axes))
        alignment = backend.dot(descent, filtered)
        self.direction *= ratio(backend, alignment, self.alignment[0])
        self.direction += filtered
        self.alignment[...] = alignment

        projector.forward(self.direction, out=self._projected)
        self._wavelets.analyse(self.direction)
        bend = self._wavelets.synthesise()
        bend *= self._nu
        bend += xp.multiply(self.direction, np.float32(self._sign_penalty), out=filtered)
        curvature = backend.dot(self._projected, self._projected) + backend.dot(self.direction, bend)
        step = ratio(backend, backend.dot(self.direction, descent), curvature)

        self.estimate += xp.multiply(self.direction, step, out=filtered)
        bend *= step
        self.prior_descent -= bend
        self._projected *= step
        self.data_gap -= self._projected
        self.error -= self._projected

    def _cone_filter(self) -> Array:
        """The inverse spectrum of the step's matrix, from its response to the middle voxel."""
        backend, projector, shape = self.problem.backend, self.problem.projector, self.x.shape
        xp, axes = backend.xp, tuple(range(len(shape)))
        impulse = xp.zeros_like(self.x)
        impulse[tuple(size // 2 for size in shape)] = 1
        response = projector.backward(projector.forward(impulse), out=impulse)
        frequencies = [np.fft.fftfreq(size) for size in shape[:-1]] + [np.fft.rfftfreq(shape[-1])]
        grids = [backend.to_device(grid.astype(np.float32)) for grid in np.ix_(*frequencies)]
        spectrum = xp.abs(backend.rfftn(response, shape, axes))
        spectrum += self._nu * self._wavelets.spectrum(grids) + self._sign_penalty
        return 1 / xp.maximum(spectrum, np.float32(1e-3 * self._nu))


def _kappa_and_coverage(problem: Problem, weights: Array) -> tuple[Array, float]:
    """κ, and the largest column sum of A, which is the scale of AᵀA's spectrum at high frequencies."""
    xp, kappa, sums = problem.backend.xp, problem.projector.backward(weights), column_sums(problem)
    coverage = float(sums.max()) or 1
    kappa /= xp.maximum(sums, np.float32(1e-6 * coverage), out=sums)
    return xp.sqrt(xp.maximum(kappa, 0, out=kappa), out=kappa), coverage


def _exchange_dual(new: Array, dual: Array, scratch: Array) -> None:
    """Stores `new` in `dual`, and leaves the old dual minus twice the new one in `new`."""
    scratch[...] = dual
    dual[...] = new
    new *= -2
    new += scratch

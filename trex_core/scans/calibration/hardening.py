"""Fits the curve that undoes beam hardening, with no spectrum.

FBP is linear, so the image of c₁·p + c₂·p² + c₃·p³ is the same sum of three images. The coefficients are
those that make each material most nearly uniform: empirical cupping correction (Kachelrieß, Sourbelle and
Kalender, Med. Phys. 33, 2006), with the object's own segmentation in place of a water phantom.
"""

from dataclasses import dataclass

import numpy as np

from trex_core.scans.calibration.materials import interiors, labelled, material_levels
from trex_core.scans.calibration.trial import Trial

_POWERS, _ROUNDS = 3, 3
_OUTLYING, _EVEN = 4, 0.01  # times the median misfit, which is 2.7σ; and a share that no image resolves
_STRONG_BEND = 0.3
_MARGIN = 1  # voxels that the filter blurs an edge by


@dataclass(frozen=True)
class Curve:
    coefficients: list[float]
    """c₁ is 1, so that a thin piece keeps its attenuation."""
    bend: float = 0
    """The share by which the curve raises the largest line integral."""
    explained: float = 0
    """The share of the materials' unevenness that it removes."""


def fit_curve(trial: Trial) -> Curve:
    peak = float(np.quantile(trial.rays, 0.999))
    if not peak > 0:
        return Curve([1])
    images = np.array([trial.image((trial.rays / peak) ** power) for power in range(1, _POWERS + 1)])
    # Strong cupping passes for two materials, unless the first guess takes some of it away.
    fits = (_fit_from(np.array([1, bend, 0]), images, trial, peak) for bend in (0, _STRONG_BEND))
    return max(fits, key=lambda fit: fit.explained)


def _fit_from(curve: np.ndarray, images: np.ndarray, trial: Trial, peak: float) -> Curve:
    from scipy import ndimage
    from scipy.optimize import nnls

    fit = Curve([1])
    for _ in range(_ROUNDS):
        image = np.tensordot(curve, images, 1)
        labels = labelled(image, material_levels(image[trial.in_view]))
        used = interiors(labels, _MARGIN) & trial.in_view
        counts = np.bincount(labels[used], minlength=2)
        if counts[1:].max() < 50:
            break
        main = 1 + int(np.argmax(counts[1:]))
        # Noise grows with the power, and would pull the fit towards a straight line.
        support = np.maximum(ndimage.uniform_filter(used.astype(np.float32), 3), 1e-6)
        basis = np.array(
            [(ndimage.uniform_filter(each * used, 3) / support)[used] for each in images], float
        ).T
        for other in set(np.flatnonzero(counts)) - {0, main}:
            basis[labels[used] == other] -= basis[labels[used] == other].mean(axis=0)
        wanted = (labels[used] == main).astype(float)
        found, kept = _fit_without_inclusions(basis, wanted)
        basis, wanted = basis[kept], wanted[kept]
        if not _is_rising(found):
            found = nnls(basis, wanted)[0]
        if not found[0] > 0:
            break
        straight = basis[:, 0] * (basis[:, 0] @ wanted) / (basis[:, 0] @ basis[:, 0])
        explained = 1 - np.square(basis @ found - wanted).sum() / (np.square(straight - wanted).sum() + 1e-30)
        curve = found / found[0]
        coefficients = [float(f"{c / peak**power:.4g}") for power, c in enumerate(curve)]
        fit = Curve(coefficients, float(curve.sum() - 1), float(explained))
    return fit


def _fit_without_inclusions(basis: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Grains that are too like their matrix to be told from it would hide how uneven the matrix is."""
    is_main, found = wanted > 0, np.linalg.lstsq(basis, wanted)[0]
    for _ in range(_ROUNDS):
        misfits = np.abs(basis @ found - wanted)
        kept = misfits < _OUTLYING * np.median(misfits[is_main]) + _EVEN
        found = np.linalg.lstsq(basis[kept], wanted[kept])[0]
    return found, kept


def _is_rising(curve: np.ndarray) -> bool:
    """Up to well beyond the largest line integral, since other slices may hold larger ones."""
    slopes = np.polynomial.Polynomial([0, *curve]).deriv()(np.linspace(0, 2, 21))
    return bool(curve[0] > 0 and slopes.min() > 0.9 * curve[0])

"""After an iterative run: what is left of the projections, beside their noise."""

from collections.abc import Iterator, Sequence

import numpy as np

from trex_core.methods.noise import noise_level
from trex_core.scans.scan import Scan
from trex_core.scans.symptoms import left_over
from trex_core.spec.report import Finding

# On simulated scans, runs within these two limits had lost 2 to 15 dB since their best sweep.
_AT_THE_NOISE, _GRAINY = 1.25, 0.28
# The grid's own error and the prior leave up to 4% on small scans, and a wrong arc over 10%.
_LEFT_OVER, _OVER_THE_NOISE = 0.07, 2
_SUSPECT = 0.015  # from here on a cause is named, if supposing it explains the views far better
_SETTLED_SWEEPS, _STILL_FALLING = 4, 0.95


def fit_findings(
    scan: Scan, residuals: Sequence[float], noise: float, image: np.ndarray
) -> Iterator[Finding]:
    """`residuals` and `noise` are shares of the projections' root mean square, and `image` is one slice."""
    assert scan.report.spec
    if len(residuals) <= _SETTLED_SWEEPS or min(image.shape) < 16:
        return
    last, method = residuals[-1], scan.report.spec.method
    if last < _AT_THE_NOISE * noise and hasattr(method, "sweeps") and (grain := _grain(image)) > _GRAINY:
        message = (
            f"The run went on until it fitted the noise, which is now {grain:.0%} of the object's values. "
            "Use fewer sweeps, or the automatic method."
        )
        yield Finding(level="warning", code="fits_noise", message=message, field="method.sweeps")
    is_settled = last > _STILL_FALLING * residuals[-1 - _SETTLED_SWEEPS]
    # Voxels larger than the pixels cannot give the finest detail back.
    is_fine = scan.geometry.voxel_mm < 1.3 * scan.geometry.pixel_at_origin_mm
    # What lies outside an interior scan is only modelled.
    is_whole = not scan.report.spec.preprocess.sample_diameter_mm
    if is_settled and is_fine and is_whole and (excess := last - _OVER_THE_NOISE * noise) > _SUSPECT:
        yield from scan.causes_of_misfit() or [left_over(last)] * (excess > _LEFT_OVER)


def _grain(image: np.ndarray) -> float:
    from scipy import ndimage

    smooth = ndimage.uniform_filter(image, 5)
    solid = smooth > max(0.15 * np.quantile(smooth, 0.9), 0)
    return noise_level(image, solid) / float(smooth[solid].mean()) if solid.sum() > 100 else 0

"""Single-distance phase retrieval (Paganin, Mayo, Gureyev, Miller and Wilkins, J. Microsc. 206, 2002).

The transmission is divided, in frequency, by 1 + ℓ²·k², with ℓ² = λ·z·(δ/β) / 4π. In a cone beam, z and the
pixel are those at the object: both over the magnification.
"""

import math

import numpy as np

from trex_core.backends.threads import thread_count
from trex_core.preprocess.step import Step
from trex_core.spec.reading import PhaseSpec

_KEV_MM = 1.23984198e-6
_REACH = 10  # lengths ℓ, by which the filter has fallen to 10⁻⁴


class PhaseRetrieval(Step):
    domain = "transmission"

    def __init__(self, spec: PhaseSpec, pixel_mm: tuple[float, float], magnification: float) -> None:
        """`pixel_mm` is the detector's height and width."""
        assert spec.energy_kev and spec.distance_mm
        area = _KEV_MM / spec.energy_kev * spec.distance_mm / magnification * spec.delta_beta / (4 * math.pi)
        self.lengths_px = [math.sqrt(area) * magnification / pitch for pitch in pixel_mm]
        self.halo_rows = math.ceil(_REACH * self.lengths_px[0]) + 8

    def apply(self, values: np.ndarray, views: np.ndarray, rows: slice) -> np.ndarray:
        import scipy.fft

        # The cosine transform mirrors the image at its edges, so nothing wraps round.
        down, across = (
            np.square(np.pi * length * np.arange(count) / count, dtype=np.float32)
            for length, count in zip(self.lengths_px, values.shape[1:], strict=True)
        )
        spectrum = scipy.fft.dctn(values, axes=(1, 2), workers=thread_count())
        spectrum /= 1 + down[:, None] + across
        return scipy.fft.idctn(spectrum, axes=(1, 2), overwrite_x=True, workers=thread_count())

"""Total variation that smooths along the image's edges more than across them, as learnt from the image.

It is steered by the structure tensor, as in Grasmair and Lenzen (2010). On 2D scans that gains 0.4 dB over
plain total variation, and 0.75 dB with the histogram term. Reweighting, more neighbours, patches and a
second-order term all score below plain total variation. So does a Huber penalty, except on texture.
"""

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.projector import Array
from trex_core.backends.steered import GUIDE_CHANNELS, channel_length, window
from trex_core.methods.automatic import tuning
from trex_core.methods.automatic.tuning import Traits

_LOWEST, _BINS_A_VALUE, _BINS = -0.5, 50, 300  # the histogram runs from −0.5 to 5.5 typical values
_PEAK_BINS = round(tuning.HISTOGRAM_PEAK * _BINS_A_VALUE)
_SAMPLES = 2**19


class SteeredPrior:
    def __init__(self, backend: Backend, shape: tuple[int, ...], width: int | None = None) -> None:
        """`width` is that of the whole grid, if `shape` is a part of it."""
        self._width = width or max(shape[:2])
        self._backend, self._kernels = backend, backend.kernels("steered")
        self.dual = backend.xp.zeros((len(shape), channel_length(shape)), np.int16)
        self.guide = backend.xp.zeros((GUIDE_CHANNELS[len(shape)], channel_length(shape)), np.int16)

    def steer(self, image: Array, typical: float, traits: Traits) -> None:
        histogram_weight = traits.histogram_weight * min(tuning.HISTOGRAM_GRID / self._width, 1)
        histogram_slopes = (
            histogram_weight * self._uphill(image, typical) if histogram_weight else np.zeros(2)
        )
        table = self._backend.to_device(np.clip(histogram_slopes, -1, 1).astype(np.float32))
        low, gain = _LOWEST * typical, _BINS_A_VALUE / typical
        self._kernels.steer(self.guide, image, traits.edge * typical, tuning.WINDOW_VOXELS, table, low, gain)

    def denoise(
        self, out: Array, noisy: Array, threshold: float, huber_delta: float, nonnegative: bool
    ) -> None:
        self._kernels.denoise(
            out, noisy, self.dual, self.guide, threshold, huber_delta, tuning.PROX_ITERATIONS, nonnegative
        )

    def _uphill(self, image: Array, typical: float) -> np.ndarray:
        """The slope of the log of the image's smoothed histogram, for each bin."""
        # A stride that shares no factor with the shape visits every slice and column alike.
        stride = image.size // _SAMPLES + 1
        while np.gcd(stride, image.size) > 1:
            stride += 1
        values = self._backend.to_host(image.reshape(-1)[::stride])
        places = np.nan_to_num((values / np.float32(typical) - np.float32(_LOWEST)) * _BINS_A_VALUE + 0.5)
        counts = np.bincount(np.clip(places, 0, _BINS).astype(np.intp), minlength=_BINS + 1)[:_BINS]
        density = np.convolve(counts / len(values), window(_PEAK_BINS, _BINS), "same")
        return np.gradient(np.log(density + tuning.HISTOGRAM_FLOOR)) * _PEAK_BINS

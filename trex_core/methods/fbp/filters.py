"""The ramp filter and its windows."""

from collections.abc import Callable

import numpy as np

from trex_core.methods.fbp.options import Filter

Window = Callable[[np.ndarray], np.ndarray]
"""Of the frequency in cycles a pixel, from 0 to ½."""
WINDOWS: dict[Filter, Window] = {
    "ramp": np.ones_like,
    "shepp-logan": np.sinc,
    "cosine": lambda f: np.cos(np.pi * f),
    "hamming": lambda f: 0.54 + 0.46 * np.cos(2 * np.pi * f),
    "hann": lambda f: 0.5 + 0.5 * np.cos(2 * np.pi * f),
}


def frequency_response(window: Window, length: int) -> np.ndarray:
    """For a real FFT of even `length`. Sampled in space, since sampling |f| would shift the image's mean."""
    distance = np.minimum(np.arange(length), length - np.arange(length))
    ramp = np.where(distance % 2, -1 / (np.pi * np.maximum(distance, 1)) ** 2, 0)
    ramp[0] = 1 / 4
    return np.fft.rfft(ramp).real * window(np.fft.rfftfreq(length))


def fast_length(least: int) -> int:
    """The shortest even length from `least` on that is a power of two times 1, 3, 5, 9 or 15."""
    return min(odd * 2 ** max(1, (-(-least // odd) - 1).bit_length()) for odd in (1, 3, 5, 9, 15))

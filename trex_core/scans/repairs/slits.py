"""Finds the shadows of slits or a collimator at the detector's edges, where there is no flat to show them."""

import numpy as np

from trex_core.scans.calibration.sample import Sample

_SHADOW, _LIT = 0.3, 0.97  # of the open beam
_WIDEST_PENUMBRA = 0.03  # of the detector; the wall of a tube brightens more slowly, and never to a plateau


def lit_area(sample: Sample) -> tuple[slice, slice]:
    """Rows and columns inside the shadows."""
    brightest, darkest = (np.nan_to_num(image) for image in (sample.high, sample.low))
    columns = _lit_span(np.quantile(brightest, 0.75, axis=0), np.quantile(darkest, 0.75, axis=0))
    # A holder shades the middle of the lowest rows, but only a slit shades them from side to side.
    rows = _lit_span(*(np.quantile(image[:, columns], 0.98, axis=1) for image in (brightest, darkest)))
    return rows, columns


def _lit_span(brightest: np.ndarray, darkest: np.ndarray) -> slice:
    return slice(
        _shadow_width(brightest, darkest), len(brightest) - _shadow_width(brightest[::-1], darkest[::-1])
    )


def _shadow_width(brightest: np.ndarray, darkest: np.ndarray) -> int:
    """From the start of a profile: dark in every view, then a sharp rise to the open beam."""
    air = float(np.quantile(brightest, 0.95))
    if len(brightest) < 16 or not 0 <= brightest[0] < _SHADOW * air:
        return 0
    dark = int(np.argmax(brightest > _SHADOW * air))
    rise = brightest[dark : dark + max(3, round(_WIDEST_PENUMBRA * len(brightest))) + 2]
    # The beam may be weaker at its edge than at its peak, but not by much.
    if rise.max() < 0.8 * air or dark > 0.4 * len(brightest):
        return 0
    edge = dark + int(np.argmax(rise > _LIT * rise.max()))
    is_even = brightest[: max(dark - len(rise), 1)].max() < 0.5 * _SHADOW * air
    return edge if is_even and darkest[edge] > 0.7 * brightest[edge] else 0

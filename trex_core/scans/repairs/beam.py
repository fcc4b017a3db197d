"""A beam that fades or flickers, a flat of another exposure and an offset all show as air that is not 0."""

import numpy as np

from trex_core.methods.noise import noise_level
from trex_core.preprocess.air_offset import AirLevel
from trex_core.preprocess.chain import Chain
from trex_core.spec.provenance import Provenance

_FIELD = "preprocess.level_air"
_SIDE = 0.025  # of the detector's width
# All three are shares of the object's own line integrals.
_WORTH_MENDING, _LEVEL_SIDE, _BELOW_AIR = 0.01, 0.004, 0.03
_BANDS, _BAND_ROWS = 3, 8


def find_air_level(chain: Chain, has_flat: bool, provenance: Provenance) -> AirLevel | None:
    wanted, stated = provenance.switch(_FIELD), provenance.spec.preprocess
    is_settled = stated.air_offset is not None or stated.air_counts is not None
    if wanted is False or (wanted is None and is_settled) or chain.readout.binned_shape[1] < 16:
        return None
    sinograms = band_sinograms(chain)
    width = max(round(_SIDE * sinograms.shape[2]), 2)
    halves = np.array([sinograms, sinograms[..., ::-1]])
    # [side, view]. A holder covers the sides of some rows only.
    outer, inner = (np.median(halves[..., at : at + width].mean(axis=3), axis=1) for at in (0, width))
    noise = noise_level(halves[..., : 2 * width].reshape(-1, 2 * width)) / np.sqrt(width)
    tilt = float(np.median(outer[1] - outer[0]))
    sides = outer + np.array([[tilt], [-tilt]]) / 2
    agree = np.abs(sides[1] - sides[0]) < 5 * noise + 0.003
    levels = np.where(agree, sides.mean(axis=0), sides.min(axis=0))
    slope = 0.0 if has_flat else tilt / (1 - width / sinograms.shape[2])
    above = sinograms - levels[:, None] - np.linspace(-slope / 2, slope / 2, sinograms.shape[2])
    extent = float(np.quantile(above[:, :: 1 + len(levels) // 64], 0.99))

    if not wanted:
        # A tube or an object that covers the sides is not level there, or is thinner further in.
        inward = np.median(inner - outer, axis=1) - np.array([slope, -slope]) * width / sinograms.shape[2]
        profile = np.median(above.mean(axis=1), axis=0)
        roughness = noise_level(profile[None]) * np.sqrt(2 / width)
        is_air = (
            np.abs(inward).max() < _LEVEL_SIDE * extent + min(2 * roughness, _LEVEL_SIDE * extent)
            and abs(tilt) < (_WORTH_MENDING if has_flat else 0.5) * extent
            and agree.mean() > 0.7
            and np.quantile(profile, 0.02) > -_BELOW_AIR * extent
        )
        if not is_air:
            return None
    levels, flickers = _denoised(levels, noise)
    slope *= abs(slope) > _WORTH_MENDING * extent
    if not wanted and max(np.quantile(np.abs(levels), 0.95), abs(slope)) < _WORTH_MENDING * extent:
        return None
    low, high = levels.min(), levels.max()
    how = (
        f"is {levels.mean():.3g}"
        if high - low < _WORTH_MENDING * extent
        else f"goes from {low:.3g} to {high:.3g}"
    )
    how += ", flickers" * flickers + ", is uneven" * bool(slope)
    provenance.withdraw(
        "air_offset", "flat_too_dark", *["kind"] * (provenance.source("input.kind") == "guess")
    )
    provenance.repaired(
        _FIELD, "air_level", f"the line integral of air {how}, and is brought to 0 in each view"
    )
    return AirLevel(chain.frames.indices, levels, slope)


def band_sinograms(chain: Chain) -> np.ndarray:
    """[band, view, column], each the mean of a few rows."""
    rows = chain.readout.binned_shape[0]
    thickness = min(max(rows // _BANDS, 1), _BAND_ROWS)
    starts = np.unique((np.arange(_BANDS) + 0.5) / _BANDS * (rows - thickness + 1) // 1).astype(int)
    return np.array([chain.line_integrals(slice(None), at, at + thickness).mean(axis=1) for at in starts])


def _denoised(levels: np.ndarray, noise: float) -> tuple[np.ndarray, bool]:
    """The plainest curve that the noise allows, and whether that is the levels themselves."""
    places = np.linspace(-1, 1, len(levels))
    for degree in (0, 2, 6):
        if degree < len(levels) / 2:
            smooth = np.polynomial.Legendre.fit(places, levels, degree)(places)
            if np.std(levels - smooth) < 1.2 * noise + 1e-4:
                return smooth, False
    return levels, bool(np.std(np.diff(levels)) > 3 * noise + 1e-3)

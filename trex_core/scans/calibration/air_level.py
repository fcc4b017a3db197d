"""What the sides of the projections, where there is usually air, say about the values."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from trex_core.preprocess.defects import median_of_five


@dataclass(frozen=True)
class Side:
    level: float
    height: float
    """Where `level` lies between the least and the greatest column mean, from 0 to 1."""
    unrest: float
    """How much it changes inwards and from view to view, as a share of the range of all values."""

    @property
    def is_plateau(self) -> bool:
        return self.unrest < 0.02


@dataclass(frozen=True)
class AirLevels:
    low: float
    high: float
    darker: Side
    brighter: Side
    has_shoulders: bool
    """Whether the brightest part is a plateau beside the object, as air is inside a collimator's shadow."""

    @classmethod
    def of(cls, strips: np.ndarray) -> "AirLevels":
        """`strips` is [view, row, column]."""
        live = np.flatnonzero(strips.any(axis=(0, 1)))
        # Padding and black borders are not air, unless all air is exactly zero, as it then is beside them.
        inner = strips[..., live[0] : live[-1] + 1] if len(live) else strips
        if inner.shape[-1] < 0.9 * strips.shape[-1] or np.median(inner[..., [0, -1]]) < 0.6 * inner.mean():
            inner = strips
        elif strips[..., [0, -1]].any() and _tapers(inner[..., ::-1] if strips[..., 0].any() else inner):
            inner = strips  # An offset detector has air on one side only.
        values = median_of_five(inner)
        low, high = np.percentile(values[..., :: 1 + values.size // 500_000], [0.1, 99.9])
        if low == high:
            low, high = values.min(), values.max()
        sinogram = values.mean(axis=1, dtype=np.float64)
        profile = sinogram.mean(axis=0)
        width = max(1, round(0.02 * len(profile)))
        sides = []
        for half in (sinogram, sinogram[:, ::-1]):
            outer, beside = (
                np.median(half[:, :width], axis=1),
                np.median(half[:, : 3 * width][:, -width:], axis=1),
            )
            level = float(np.median(outer))
            # Noise differs from one view to the next, while an object comes and goes slowly.
            spread, noise = (
                np.percentile(np.abs(d), 75) for d in (outer - level, np.diff(outer, append=level))
            )
            unrest = max(max(spread**2 - noise**2 / 2, 0) ** 0.5, abs(np.median(beside) - level))
            height = (level - profile.min()) / np.ptp(profile) if np.ptp(profile) else 0.5
            sides.append(Side(level, float(height), float(unrest / ((high - low) or 1))))
        darker, brighter = sorted(sides, key=lambda side: side.level)
        top = profile > profile.max() - 0.05 * np.ptp(profile)
        shoulders = bool(top.mean() > 0.08 and not top[len(top) * 2 // 5 : len(top) * 3 // 5 + 1].any())
        return cls(float(low), float(high), darker, brighter, shoulders)

    @property
    def background(self) -> Literal["dark", "bright"] | None:
        """Whether the object is seen against a dark or a bright ground, if the sides agree on it."""
        darker, brighter = self.darker, self.brighter
        if brighter.height < 0.4:
            return "dark"
        if darker.height > 0.6:
            return "bright"
        # With the axis near one side, only the other has air.
        if darker.height < 0.1 and self.is_zero(darker.level) and 3 * darker.unrest < brighter.unrest:
            return "dark"
        if brighter.height > 0.9 and brighter.is_plateau and 3 * brighter.unrest < darker.unrest:
            return "bright"
        return None

    def is_zero(self, level: float) -> bool:
        return abs(level) <= 0.1 * abs(self.high)

    @property
    def shows_bright_air(self) -> bool:
        return self.brighter.is_plateau and self.brighter.height > 0.8


def _tapers(strips: np.ndarray) -> bool:
    """Whether the values fall towards the first column, as at a shadow's edge, rather than being cut off."""
    profile = strips.mean(axis=(0, 1))
    return bool(0 < profile[0] < 0.5 * profile[len(profile) // 10])


def air_level(strips: np.ndarray) -> tuple[float, bool]:
    """The counts of the open beam, and whether air was really seen."""
    rows = [
        AirLevels.of(strips[:, row : row + 1]) for row in range(0, strips.shape[1], 1 + strips.shape[1] // 8)
    ]
    whole = AirLevels.of(strips)
    sides = [side for levels in rows for side in (levels.darker, levels.brighter)]
    top = max(side.level for side in sides)
    # A holder may cover the sides of some rows, so only the brightest sides count.
    sides = [side for side in sides if side.level >= top - 0.05 * abs(top)]
    if whole.shows_bright_air or any(side.is_plateau and side.height > 0.8 for side in sides):
        return float(np.median([side.level for side in sides])), True
    return whole.high, False


def air_offset(levels: AirLevels) -> float:
    """The line integral of air, if both sides are level, alike and clearly not zero; else 0."""
    darker, brighter = levels.darker, levels.brighter
    level, extent = (darker.level + brighter.level) / 2, levels.high - levels.low
    flat = max(darker.unrest, brighter.unrest, (brighter.level - darker.level) / (extent or 1)) * extent
    clear = 0.01 * extent < abs(level) < 0.2 * extent and flat < min(0.25 * abs(level), 0.01 * extent)
    return level if clear and brighter.height < 0.05 else 0.0

"""A phantom is a list of ellipsoids whose values add up."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trex_core.errors import InputError


@dataclass(frozen=True)
class Ellipsoid:
    """Given along (z, y, x); or along (y, x), for an ellipse that is the same at every height."""

    value: float
    """Attenuation that it adds, in 1/mm."""
    center_mm: tuple[float, ...]
    radii_mm: tuple[float, ...]
    angle_deg: float = 0
    """Rotation about z, from +x towards +y."""

    def __post_init__(self) -> None:
        if len(self.center_mm) != len(self.radii_mm) or len(self.center_mm) not in (2, 3):
            raise InputError("an ellipsoid's center_mm and radii_mm must both be (z, y, x), or both (y, x)")
        numbers = (self.value, self.angle_deg, *self.center_mm, *self.radii_mm)
        if not all(map(math.isfinite, numbers)) or min(self.radii_mm) <= 0:
            raise InputError(f"an ellipsoid needs finite numbers and radii above 0, but is {self}")

    @property
    def center(self) -> np.ndarray:
        """As (z, y, x)."""
        return np.array((0.0, *self.center_mm)[-3:])

    @property
    def to_unit_ball(self) -> np.ndarray:
        """The matrix that maps offsets from the centre, as (z, y, x), into the unit ball."""
        cos, sin = math.cos(math.radians(self.angle_deg)), math.sin(math.radians(self.angle_deg))
        rotation = np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]])
        return rotation / np.array((math.inf, *self.radii_mm)[-3:])[:, None]


def _shepp_logan(_seed: int) -> list[Ellipsoid]:
    """Shepp and Logan's head with Toft's contrast. Every feature is centred on z = 0."""
    return [
        Ellipsoid(1.0, (0, 0, 0), (0.81, 0.92, 0.69)),
        Ellipsoid(-0.8, (0, -0.0184, 0), (0.78, 0.874, 0.6624)),
        Ellipsoid(-0.2, (0, 0, 0.22), (0.22, 0.31, 0.11), -18),
        Ellipsoid(-0.2, (0, 0, -0.22), (0.28, 0.41, 0.16), 18),
        Ellipsoid(0.1, (0, 0.35, 0), (0.41, 0.25, 0.21)),
        Ellipsoid(0.1, (0, 0.1, 0), (0.05, 0.046, 0.046)),
        Ellipsoid(0.1, (0, -0.1, 0), (0.05, 0.046, 0.046)),
        Ellipsoid(0.1, (0, -0.605, -0.08), (0.05, 0.023, 0.046)),
        Ellipsoid(0.1, (0, -0.606, 0), (0.02, 0.023, 0.023)),
        Ellipsoid(0.1, (0, -0.605, 0.06), (0.02, 0.046, 0.023)),
    ]


def _grains(seed: int) -> list[Ellipsoid]:
    """A pebble with pores and dense grains that never overlap. It has no symmetry, so it shows any flip."""
    random = np.random.default_rng(seed)
    phantom = [Ellipsoid(0.3, (0, 0, 0), (0.8, 0.8, 0.9), 20)]
    placed: list[tuple[np.ndarray, float]] = []
    for radius in np.geomspace(0.2, 0.03, 400):
        center = random.uniform(-0.75, 0.75, 3)
        if len(placed) % 2 == 0:
            center[0] *= radius / 2  # Every other grain shows in the middle slice.
        clear = all(np.linalg.norm(center - other) > radius + size for other, size in placed)
        if clear and np.linalg.norm(center) + radius < 0.77:
            placed.append((center, radius))
            value = float(random.choice([-0.3, -0.1, 0.1, 0.3, 0.7]))
            radii = radius * random.uniform(0.55, 1, 3)
            phantom.append(Ellipsoid(value, tuple(center), tuple(radii), random.uniform(0, 180)))
    return phantom


PHANTOMS: dict[str, Callable[[int], list[Ellipsoid]]] = {"shepp-logan": _shepp_logan, "grains": _grains}
"""Each fits the unit ball, and has values from 0 to 1."""


def make_phantom(name: str, radius_mm: float, value: float | None = None, seed: int = 0) -> list[Ellipsoid]:
    """A phantom that fits a ball of `radius_mm`, and whose densest part has `value` in 1/mm.

    By default the largest line integral is about 2.5, as in a well exposed scan.
    """
    if name not in PHANTOMS:
        raise InputError(f"there is no phantom {name!r}; use one of {', '.join(PHANTOMS)}")
    value = 4 / radius_mm if value is None else value
    return [
        Ellipsoid(
            part.value * value,
            tuple(float(length * radius_mm) for length in part.center_mm),
            tuple(float(length * radius_mm) for length in part.radii_mm),
            part.angle_deg,
        )
        for part in PHANTOMS[name](seed)
    ]

"""The smallest pore that an image shows, found by adding pores to the measured projections."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from trex_core.backends.layout import swap_rows_and_columns
from trex_core.errors import InputError
from trex_core.methods.automatic.guess import typical_value
from trex_core.methods.base import Problem
from trex_core.pipeline.analyses.part import Part
from trex_core.simulation.measure import add_ball
from trex_core.spec.analyses import PoreLimit

SLICES = 24  # hold the largest pore, with room for a prior to act on it
_DIAMETERS = 2 ** np.arange(0, 4.1, 0.5)  # in voxels; a plane also tries twice the largest
_SAMPLES, _MOST_RUNS = 5, 4
# Pores cost a prior something, so many of them would make a harder scan than the user's.
_MOST_FILLED = 0.06
_CLEAR_DEVIATIONS = 3
_NOISE_SITES = 100
_QUARTILE_OF_A_SIGMA = 0.3186
_LARGEST_SHARE = 0.2  # of the object's width: a larger hole makes another object


class _Pore(NamedTuple):
    place: np.ndarray
    """(z, y, x) among the kept voxels."""
    diameter: float


class PoreTest:
    def __init__(self, part: Part, problem: Problem, options: Any, image: np.ndarray) -> None:
        """`image` is what `options`, which leave no choice, make of `problem`."""
        self._part, self._problem, self._options, self._image = part, problem, options, image
        self._smooth = ndimage.gaussian_filter(image[part.middle], 1.5)
        is_solid = np.pad(self._smooth > 0.5 * typical_value(self._smooth), 1)
        self._room = ndimage.distance_transform_edt(is_solid)[1:-1, 1:-1]
        sizes = _DIAMETERS if part.geometry.is_3d else [*_DIAMETERS, *(2 * _DIAMETERS[-2:])]
        largest = min(2 * self._room.max() - 2, max(_LARGEST_SHARE * math.sqrt(is_solid.sum()), 6))
        self._diameters = [float(size) for size in sizes if size <= largest]
        if not self._diameters or not self._smooth.any():
            raise InputError("holds no material to put pores in; choose another", "slice")
        self._random = np.random.default_rng(0)
        self._layouts = list(self._lay_out())
        self.example = image[part.middle]
        """The slice with the pores of the latest contrast's fullest run."""

    @property
    def runs(self) -> int:
        """For each contrast."""
        return len(self._layouts)

    def limit(self, contrast: float) -> PoreLimit:
        kept: dict[float, list[float]] = {size: [] for size in self._diameters}
        for pores in sorted(self._layouts, key=len):
            with_pores = self._reconstruct(pores, contrast)
            self.example, change = with_pores[self._part.middle], self._image - with_pores
            for pore in pores:
                kept[pore.diameter].append(self._inside(change, pore) / (contrast * self._level(pore)))
        sizes = np.array([size for size in self._diameters if kept[size]])
        shares = np.array([np.mean(kept[size]) for size in sizes])
        clearance = contrast * shares / np.array([self._noise(size) for size in sizes])
        sizes_mm = sizes * self._part.geometry.voxel_mm
        half, clear = _smallest(sizes_mm, shares, 0.5), _smallest(sizes_mm, clearance, _CLEAR_DEVIATIONS)
        return PoreLimit(
            contrast=contrast,
            keeps_half_mm=half,
            above_noise_mm=clear,
            shown_mm=max(half, clear) if half and clear else None,
            kept=[
                (float(f"{size:.4g}"), round(share, 3))
                for size, share in zip(sizes_mm, shares.tolist(), strict=True)
            ],
        )

    def _sites(self, diameter: float, count: int) -> list[_Pore]:
        rows, columns = np.nonzero(self._room >= diameter / 2 + 1)
        return [
            _Pore(
                np.array([self._part.middle, rows[at], columns[at]]) + self._random.uniform(-0.5, 0.5, 3),
                diameter,
            )
            for at in self._random.integers(len(rows), size=count)
        ]

    def _lay_out(self) -> Iterator[list[_Pore]]:
        wanted = [size for _ in range(_SAMPLES) for size in self._diameters[::-1]]
        for _ in range(_MOST_RUNS):
            pores: list[_Pore] = []
            area, left = _MOST_FILLED * np.count_nonzero(self._room), []
            for size in wanted:
                is_apart = (p for p in self._sites(size, 20) if all(_gap(p, other) > 0 for other in pores))
                if (size**2 < area or not pores) and (pore := next(is_apart, None)):
                    pores.append(pore)
                    area -= size**2 * (len(pores) > 1)
                else:
                    left.append(size)
            yield pores
            # The largest come last, when only one sample of each is missing.
            wanted = [size for size in left if size < _DIAMETERS[-3] or left.count(size) == _SAMPLES]
            if not wanted:
                return

    def _reconstruct(self, pores: Sequence[_Pore], contrast: float) -> np.ndarray:
        part, problem = self._part, self._problem
        geometry = problem.projector.geometry
        rays = problem.backend.to_host(problem.data).copy()
        for pore in pores:
            center_mm, radius_mm = part.position_mm(pore.place), pore.diameter / 2 * geometry.voxel_mm
            add_ball(
                swap_rows_and_columns(rays), geometry, center_mm, radius_mm, -contrast * self._level(pore)
            )
        return part.slices(
            part.solve(replace(problem, data=problem.backend.to_device(rays)), self._options)[0]
        )

    def _level(self, pore: _Pore) -> float:
        """The least under it, so that no pore takes away more than is there."""
        box, coverage = ball_coverage((1, *self._smooth.shape), pore.place * (0, 1, 1), pore.diameter, False)
        return float(self._smooth[None][box][coverage > 0].min())

    def _inside(self, image: np.ndarray, pore: _Pore) -> float:
        box, coverage = ball_coverage(image.shape, pore.place, pore.diameter, self._part.geometry.is_3d)
        return float((image[box] * coverage).sum() / coverage.sum())

    def _noise(self, diameter: float) -> float:
        """How much places without a test pore differ from their surroundings, as a share of their level."""
        steps = [
            (
                self._inside(self._image, site)
                - self._inside(self._image, site._replace(diameter=2 * diameter + 1))
            )
            / self._level(site)
            for site in self._sites(diameter, _NOISE_SITES)
        ]
        # The lower quartile, since many places hold the object's own edges.
        spread = np.quantile(np.abs(np.subtract(steps, np.median(steps))), 0.25)
        return max(float(spread) / _QUARTILE_OF_A_SIGMA, 1e-6)


def ball_coverage(
    shape: tuple[int, ...], place: np.ndarray, diameter: float, is_3d: bool
) -> tuple[tuple[slice, ...], np.ndarray]:
    """The box of [z, y, x] around a ball, or a disc, and the share of each voxel that it fills."""
    radius, points = diameter / 2, 3 if diameter < 8 else 1
    box = tuple(
        slice(max(math.floor(at - radius), 0), min(math.ceil(at + radius) + 1, size))
        for at, size in zip(place, shape, strict=True)
    )
    within = (np.arange(points) + 0.5) / points - 0.5
    z, y, x = np.ix_(
        *(
            (np.arange(span.start, span.stop)[:, None] + within).ravel() - at
            for span, at in zip(box, place, strict=True)
        )
    )
    inside = z**2 * is_3d + y**2 + x**2 <= radius**2
    return box, inside.reshape([n for size in inside.shape for n in (size // points, points)]).mean(
        axis=(1, 3, 5)
    )


def _gap(one: _Pore, other: _Pore) -> float:
    return float(np.hypot(*(one.place - other.place)[1:])) - (one.diameter + other.diameter) * 0.75 - 5


def _smallest(sizes: np.ndarray, figures: np.ndarray, least: float) -> float | None:
    """The size from which on `figures` reach `least`. They grow with the size, but for chance."""
    rising = (np.maximum.accumulate(figures) + np.minimum.accumulate(figures[::-1])[::-1]) / 2
    if rising[-1] < least:
        return None
    return float(f"{np.exp(np.interp(least, rising, np.log(sizes))):.2g}")


def summary(limits: Sequence[PoreLimit], unit: str) -> str:
    def sentence(limit: PoreLimit) -> str:
        pores = "Empty pores" if limit.contrast == 1 else f"Pores of {limit.contrast:.0%} contrast"
        if limit.shown_mm is None:
            return f"{pores} are not shown, up to the {limit.kept[-1][0]:.2g} {unit} that was tried."
        return f"{pores} are shown from {limit.shown_mm:g} {unit} up."

    return " ".join(map(sentence, limits))

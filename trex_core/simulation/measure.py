"""What a scanner would measure of a phantom, and what a perfect reconstruction would show."""

import itertools
from collections.abc import Sequence

import numpy as np

from trex_core.errors import InputError
from trex_core.geometry import Geometry
from trex_core.simulation.phantoms import Ellipsoid

_MOST_PHOTONS = 1e15
_RAYS_AT_ONCE = 2**15


def line_integrals(phantom: Sequence[Ellipsoid], geometry: Geometry, oversample: int = 1) -> np.ndarray:
    """Exact line integrals as float32 [view, row, column], or [view, column] of the plane z = 0.

    Each pixel is the mean of `oversample` rays along each of its axes.
    """
    theta = np.deg2rad(np.asarray(geometry.angles_deg, np.float64))
    total = np.zeros((geometry.view_count, geometry.rows or 1, geometry.columns), np.float32)
    shifts = _sample_offsets(oversample)
    samples = list(itertools.product(shifts if geometry.is_3d else [0.0], shifts))
    batch = max(_RAYS_AT_ONCE // total[0].size, 1)
    for first, (down, across) in itertools.product(range(0, geometry.view_count, batch), samples):
        points, directions = _rays(geometry, theta[first : first + batch], down, across)
        chords = sum(part.value * _chords(part, points, directions) for part in phantom)
        total[first : first + batch] += chords / len(samples)
    return total.reshape(geometry.projections_shape)


def rasterize(phantom: Sequence[Ellipsoid], geometry: Geometry, oversample: int = 3) -> np.ndarray:
    """The phantom on the grid in 1/mm, each voxel the mean of `oversample` points along each axis."""
    shape = (1, *geometry.shape)[-3:]
    middle = geometry.grid.center_mm if geometry.is_3d else (0.0, *geometry.grid.center_mm[1:])
    axes = [
        center + sign * geometry.voxel_mm * (np.arange(size) - (size - 1) / 2)
        for center, sign, size in zip(middle, (-1, -1, 1), shape, strict=True)
    ]
    shifts = _sample_offsets(oversample) * geometry.voxel_mm
    volume = np.zeros(shape, np.float32)
    for part in phantom:
        z, y, x = (axis - center for axis, center in zip(axes, part.center, strict=True))
        reach = max(part.radii_mm[-2:]) + geometry.voxel_mm
        rows, columns = _within(y, reach), _within(x, reach)
        matrix = part.to_unit_ball
        y = (y[rows, None] + shifts).reshape(-1, 1)
        x = (x[columns, None] + shifts).reshape(1, -1)
        in_plane = (matrix[1, 1] * y + matrix[1, 2] * x) ** 2 + (matrix[2, 1] * y + matrix[2, 2] * x) ** 2
        heights = z[:, None] + (shifts if geometry.is_3d else 0)
        for image, limits in zip(volume, 1 - (matrix[0, 0] * heights) ** 2, strict=True):
            if limits.max() > 0:
                inside = np.sum([in_plane <= limit for limit in limits], axis=0, dtype=np.float32)
                inside = inside.reshape(len(y) // oversample, oversample, x.size // oversample, oversample)
                image[rows, columns] += inside.mean(axis=(1, 3)) * (part.value / len(limits))
    return volume.reshape(geometry.shape)


def add_noise(integrals: np.ndarray, photons: float, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """The line integrals as measured with `photons` per pixel in air, and the counts behind them.

    A pixel that no photon reaches reads as one photon, so every value is finite.
    """
    if not 1 <= photons <= _MOST_PHOTONS:
        raise InputError(f"photons is {photons:g}, but must be from 1 to {_MOST_PHOTONS:g}")
    random = np.random.default_rng(seed)
    counts = np.empty(integrals.shape, np.float32)
    for view, values in enumerate(integrals):
        counts[view] = np.maximum(random.poisson(photons * np.exp(-values.astype(np.float64))), 1)
    return -np.log(counts / np.float32(photons)), counts


def _sample_offsets(count: int) -> np.ndarray:
    return (np.arange(count) + 0.5) / count - 0.5


def _within(offsets: np.ndarray, reach: float) -> slice:
    near = np.flatnonzero(np.abs(offsets) <= reach)
    return slice(near[0], near[-1] + 1) if len(near) else slice(0, 0)


def _rays(geometry: Geometry, theta: np.ndarray, down: float, across: float) -> tuple[np.ndarray, np.ndarray]:
    """A point on each ray and its unit direction, which broadcast to [(z, y, x), view, row, column]."""
    cos, sin = np.cos(theta)[:, None, None], np.sin(theta)[:, None, None]
    u = (np.arange(geometry.columns) + across - geometry.circle.center_px) * geometry.circle.pixel_mm
    v = np.zeros((1, 1))
    if geometry.rows is not None:
        v = (
            geometry.circle.center_row_px - np.arange(geometry.rows)[:, None] - down
        ) * geometry.circle.pixel_height_mm
    pixels = np.stack(np.broadcast_arrays(v, u * sin, u * cos))
    forward = np.stack([0 * cos, cos, -sin])
    if not geometry.has_point_source:
        return pixels, forward
    directions = pixels + geometry.circle.source_detector_mm * forward
    return -geometry.circle.source_origin_mm * forward, directions / np.linalg.norm(directions, axis=0)


def _chords(part: Ellipsoid, points: np.ndarray, directions: np.ndarray) -> np.ndarray:
    matrix = part.to_unit_ball
    start = np.tensordot(matrix, points - part.center.reshape(3, 1, 1, 1), 1)
    step = np.tensordot(matrix, directions, 1)
    a, b, c = (np.einsum("i...,i...", *pair) for pair in ((step, step), (start, step), (start, start)))
    return 2 * np.sqrt(np.maximum(b * b - a * (c - 1), 0)) / a

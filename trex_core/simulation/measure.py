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
    total = np.zeros((geometry.view_count, geometry.rows or 1, geometry.columns), np.float32)
    shifts = _sample_offsets(oversample)
    samples = list(itertools.product(shifts if geometry.is_3d else [0.0], shifts))
    batch = max(_RAYS_AT_ONCE // total[0].size, 1)
    for first, (down, across) in itertools.product(range(0, geometry.view_count, batch), samples):
        rows, columns = np.ogrid[: geometry.rows or 1, : geometry.columns]
        points, directions = _rays(geometry, slice(first, first + batch), rows + down, columns + across)
        chords = sum(part.value * _chords(part, points, directions) for part in phantom)
        total[first : first + batch] += chords / len(samples)
    return total.reshape(geometry.projections_shape)


def add_ball(
    rays: np.ndarray, geometry: Geometry, center_mm: np.ndarray, radius_mm: float, value: float
) -> None:
    """Adds the line integrals of a small ball at (x, y, z) to `rays`. Only its shadows are computed."""
    rays = rays if geometry.is_3d else rays[:, None]
    landed = geometry.project(center_mm + radius_mm * np.vstack([np.zeros(3), np.eye(3)]))
    reach = np.nanmax(np.linalg.norm(landed[:, 1:] - landed[:, :1], axis=1), axis=0, initial=0)
    reach = np.ceil(reach * (geometry.is_3d, 1)).astype(int) + np.array([geometry.is_3d, 1])
    corners = np.round(np.nan_to_num(landed[:, 0], nan=-1e6)).astype(int)
    rows = corners[:, 0, None, None] + np.arange(-reach[0], reach[0] + 1)[:, None]
    columns = corners[:, 1, None, None] + np.arange(-reach[1], reach[1] + 1)
    ball, shifts = (
        Ellipsoid(1, tuple(center_mm[::-1]), (radius_mm,) * 3),
        _sample_offsets(3 if reach[1] < 5 else 1),
    )
    samples = list(itertools.product(shifts if geometry.is_3d else [0.0], shifts))
    chords = sum(
        _chords(ball, *_rays(geometry, slice(None), rows + down, columns + across))
        for down, across in samples
    )
    places = np.broadcast_arrays(np.arange(len(rays))[:, None, None], rows, columns)
    hit = (rows >= 0) & (rows < rays.shape[1]) & (columns >= 0) & (columns < rays.shape[2])
    rays[tuple(index[hit] for index in places)] += np.asarray(chords)[hit] * (value / len(samples))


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


def _rays(
    geometry: Geometry, views: slice, rows: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A point on each ray and its unit direction, which broadcast to [(z, y, x), view, row, column]."""
    first, center, across, down = geometry.views.parts[:, views, ::-1].swapaxes(1, 2)[..., None, None]
    pixels = (
        center
        + (columns - (geometry.columns - 1) / 2) * across
        + (rows - ((geometry.rows or 1) - 1) / 2) * down
    )
    if geometry.detector.is_curved:
        forward, along = (
            geometry.views.forward[views, ::-1].T[..., None, None],
            across / np.linalg.norm(across, axis=0),
        )
        radius, arc = (((pixels - first) * axis).sum(axis=0) for axis in (forward, along))
        pixels = (
            pixels
            + (radius * np.sin(arc / radius) - arc) * along
            + radius * (np.cos(arc / radius) - 1) * forward
        )
    directions = pixels - first if geometry.has_point_source else first
    return first if geometry.has_point_source else pixels, directions / np.linalg.norm(directions, axis=0)


def _chords(part: Ellipsoid, points: np.ndarray, directions: np.ndarray) -> np.ndarray:
    matrix = part.to_unit_ball
    start = np.tensordot(matrix, points - part.center.reshape(3, 1, 1, 1), 1)
    step = np.tensordot(matrix, directions, 1)
    a, b, c = (np.einsum("i...,i...", *pair) for pair in ((step, step), (start, step), (start, start)))
    return 2 * np.sqrt(np.maximum(b * b - a * (c - 1), 0)) / a

"""Generated objects for the automatic method, and scans of them that no projector of the same grid made."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from trex_core.backends.cpu.backend import CpuBackend
from trex_core.backends.layout import native_volume, swap_rows_and_columns
from trex_core.geometry import Geometry
from trex_core.simulation import add_noise

_FINER = 2
_DEEPEST_INTEGRAL = 3


class Canvas:
    """A grid whose width runs from −1 to 1, with random fields on it."""

    def __init__(self, shape: tuple[int, ...], seed: int) -> None:
        self.shape, self._random = shape, np.random.default_rng(seed)
        axes = np.ix_(*((np.arange(size) - (size - 1) / 2) / shape[-1] * 2 for size in shape))
        self.radius = np.hypot(*axes[-2:]) + np.zeros(shape)

    def field(self, *lengths: float) -> np.ndarray:
        """Gaussian noise of unit variance with features of these lengths, each as strong as the others."""
        parts = [
            ndimage.gaussian_filter(self._random.standard_normal(self.shape), length * self.shape[-1] / 2)
            for length in lengths
        ]
        return sum(part / part.std() for part in parts) / np.sqrt(len(parts))

    def outline(self) -> np.ndarray:
        """Under 1 inside a lumpy cylinder."""
        return self.radius / (0.8 + 0.04 * np.tanh(self.field(0.2)))


def casting(canvas: Canvas) -> np.ndarray:
    """One metal with pores and dense inclusions."""
    return (canvas.outline() < 1) * (canvas.field(0.06) < 1.2) * (1 + 1.5 * (canvas.field(0.03) > 2.3))


def bone(canvas: Canvas) -> np.ndarray:
    """Thin struts in marrow, within a shell."""
    outline = canvas.outline()
    return (outline < 1) * np.where((outline > 0.92) | (np.abs(canvas.field(0.06)) < 0.25), 1, 0.25)


def tissue(canvas: Canvas) -> np.ndarray:
    """Organs of low contrast, each textured, with air and bone."""
    organs = 1 + 0.15 * np.sign(canvas.field(0.12)) + 0.06 * canvas.field(0.01, 0.03, 0.1)
    places = canvas.field(0.07)
    return (canvas.outline() < 1) * np.where(places > 1.7, 2, np.where(places < -1.4, 0.3, 1)) * organs


def cloud(canvas: Canvas) -> np.ndarray:
    """Texture at every scale, and no edge inside."""
    return (canvas.outline() < 1) * np.maximum(1 + 0.3 * canvas.field(0.01, 0.02, 0.04, 0.08), 0)


OBJECTS: dict[str, Callable[[Canvas], np.ndarray]] = {
    draw.__name__: draw for draw in (casting, bone, tissue, cloud)
}


@dataclass(frozen=True)
class Scene:
    geometry: Geometry
    sinogram: np.ndarray
    counts: np.ndarray | None
    truth: np.ndarray


def scan(name: str, geometry: Geometry, photons: float | None, seed: int = 0) -> Scene:
    shape = tuple(size * _FINER for size in geometry.shape)
    fine = geometry.changed(shape=shape, voxel_mm=geometry.voxel_mm / _FINER)
    volume = OBJECTS[name](Canvas(shape, seed)).astype(np.float32)
    rays = CpuBackend().projector(fine).forward(np.ascontiguousarray(native_volume(volume)))
    scale = _DEEPEST_INTEGRAL / rays.max()
    sinogram, counts = np.ascontiguousarray(swap_rows_and_columns(rays * scale)), None
    if photons:
        sinogram, counts = add_noise(sinogram, photons, seed)
    return Scene(geometry, sinogram, counts, binned(volume, _FINER) * scale / fine.voxel_mm)


def binned(volume: np.ndarray, factor: int) -> np.ndarray:
    blocks = volume.reshape([part for size in volume.shape for part in (size // factor, factor)])
    return blocks.mean(axis=tuple(range(1, blocks.ndim, 2)))


def snr_db(volume: np.ndarray, truth: np.ndarray) -> float:
    return float(10 * np.log10(np.sum(truth**2, dtype=float) / np.sum((volume - truth) ** 2, dtype=float)))

"""TIFF stacks with ImageJ's metadata, so that ImageJ and Fiji show millimetres and attenuation."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from trex_core.io.writers.volume import Volume


def write(volume: Volume, path: Path) -> None:
    _write(volume, path, volume.slabs(), np.float32, {})


def write_16_bit(volume: Volume, path: Path) -> None:
    """Attenuation is c0 + c1 × the stored value, which is ImageJ's straight-line calibration."""
    low, high = volume.limits()
    step = (high - low) / 65535 or 1.0
    slabs = (np.rint((slab - low) / step).clip(0, 65535).astype(np.uint16) for slab in volume.slabs())
    _write(volume, path, slabs, np.uint16, {"cf": 0, "c0": low, "c1": step, "vunit": "1/mm"})


def _write(
    volume: Volume, path: Path, slabs: Iterator[np.ndarray], dtype: Any, scale: dict[str, Any]
) -> None:
    # A TIFF resolution is a ratio of 32-bit integers, and ImageJ rounds it to six decimals.
    unit, voxel = ("mm", volume.voxel_mm) if volume.voxel_mm >= 1e-4 else ("nm", volume.voxel_mm * 1e6)
    metadata = {"axes": "ZYX"[-len(volume.shape) :], "unit": unit, "spacing": voxel, "Info": volume.spec_json}
    with warnings.catch_warnings():
        # Past 4 GB, tifffile warns that it writes one page and then raw pixels, as ImageJ itself does.
        warnings.filterwarnings("ignore", ".*truncating ImageJ file")
        tifffile.imwrite(
            path,
            (image for slab in slabs for image in slab),
            shape=volume.shape,
            dtype=dtype,
            imagej=True,
            resolution=(1 / voxel, 1 / voxel),
            metadata=metadata | scale,
            software="TRex",
        )


def as_written(stored: np.ndarray, path: Path) -> np.ndarray:
    """Undo the scale of a 16-bit file."""
    with tifffile.TiffFile(path, is_ome=False) as tiff:
        scale = tiff.imagej_metadata or {}
    if scale.get("cf") != 0:
        return stored
    return np.float32(scale["c0"]) + np.float32(scale["c1"]) * stored

"""TIFF stacks with ImageJ's metadata, so that ImageJ and Fiji show millimetres and attenuation."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from trex_core.io.writers.layout import Layout, SparseFile
from trex_core.io.writers.packing import Progress, append, layers
from trex_core.io.writers.volume import Statistics, Volume, as_3d


def layout(volume: Volume, head_bytes: int = 0) -> Layout:
    head, tail = _around(volume, "<f4", {})
    if len(head) < head_bytes:
        head, tail = _around(volume, "<f4", {}, padding=head_bytes - len(head))
    return Layout(head, tail)


def layout_16_bit(volume: Volume, head_bytes: int = 0) -> Layout:
    """Attenuation is c0 + c1 × the stored value, which is ImageJ's straight-line calibration."""
    low, high, _, _ = volume.statistics()
    step = (high - low) / 65535 or 1.0
    head, tail = _around(volume, "<u2", {"cf": 0, "c0": low, "c1": step, "vunit": "1/mm"})
    return Layout(head, tail, 2, lambda slab: np.rint((slab - low) / step).clip(0, 65535).astype("<u2"))


def pack_16_bit(volume: Volume, path: Path, progress: Progress) -> Iterator[None]:
    if "statistics" in progress:
        volume.known_statistics = Statistics(*progress["statistics"])
    progress["statistics"] = volume.statistics()
    file = layout_16_bit(volume)
    if "bytes" not in progress:
        append(path, [file.head], progress)
    for start, stop in layers(volume, progress):
        append(path, (file.encode(slab).tobytes() for slab in volume.slabs(start, stop)), progress)
        yield
    append(path, [file.tail], progress)


def _around(volume: Volume, dtype: str, scale: dict[str, Any], padding: int = 0) -> tuple[bytes, bytes]:
    # A TIFF resolution is a ratio of 32-bit integers, and ImageJ rounds it to six decimals.
    unit, voxel = ("mm", volume.voxel_mm) if volume.voxel_mm >= 1e-4 else ("nm", volume.voxel_mm * 1e6)
    metadata = {"axes": "ZYX"[-len(volume.shape) :], "unit": unit, "spacing": voxel, "Info": volume.spec_json}
    sparse: Any = SparseFile()
    with warnings.catch_warnings():
        # Past 4 GB, tifffile warns that it writes one page and then raw pixels, as ImageJ itself does.
        warnings.filterwarnings("ignore", ".*truncating ImageJ file")
        with tifffile.TiffWriter(sparse, imagej=True, byteorder="<") as writer:
            writer.filehandle.write(bytes(padding))
            place: Any = writer.write(
                shape=volume.shape,
                dtype=dtype,
                resolution=(1 / voxel, 1 / voxel),
                metadata=metadata | scale,
                software="TRex",
                returnoffset=True,
            )
    return sparse.around(place[0], np.dtype(dtype).itemsize * math.prod(volume.shape))


def unpack_16_bit(path: Path, shape: tuple[int, ...]) -> Iterator[np.ndarray]:
    with tifffile.TiffFile(path, is_ome=False) as tiff:
        scale = tiff.imagej_metadata or {}
        tiff.filehandle.seek(tiff.pages.first.dataoffsets[0])
        for _ in range(as_3d(shape)[0]):
            yield _scaled(tiff.filehandle.read_array("<u2", math.prod(shape[-2:])), scale)


def as_written(stored: np.ndarray, path: Path) -> np.ndarray:
    """Undo the scale of a 16-bit file."""
    with tifffile.TiffFile(path, is_ome=False) as tiff:
        return _scaled(stored, tiff.imagej_metadata or {})


def _scaled(stored: np.ndarray, scale: dict[str, Any]) -> np.ndarray:
    return np.float32(scale["c0"]) + np.float32(scale["c1"]) * stored if scale.get("cf") == 0 else stored

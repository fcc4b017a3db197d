"""TIFF stacks with ImageJ's metadata, so that ImageJ and Fiji show millimetres and attenuation."""

import json
import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from trex_core.io.writers.bundles import Member, numbered_slices
from trex_core.io.writers.layout import Layout, SparseFile
from trex_core.io.writers.packing import Progress, append, layers
from trex_core.io.writers.volume import Statistics, Volume, as_3d


def layout(volume: Volume, head_bytes: int = 0) -> Layout:
    head, tail = _around(volume, "<f4", {})
    if len(head) < head_bytes:
        head, tail = _around(volume, "<f4", {}, padding=head_bytes - len(head))
    return Layout(head, tail)


def layout_16_bit(volume: Volume, head_bytes: int = 0, dtype: str = "<u2") -> Layout:
    """Attenuation is c0 + c1 × the stored value, which is ImageJ's straight-line calibration."""
    scale = volume.grey_scale(dtype)
    head, tail = _around(volume, dtype, {"cf": 0, "c0": scale.low, "c1": scale.step, "vunit": volume.unit})
    return Layout(head, tail, np.dtype(dtype).itemsize, scale.encode)


def layout_8_bit(volume: Volume, head_bytes: int = 0) -> Layout:
    return layout_16_bit(volume, dtype="u1")


def layout_big(volume: Volume, head_bytes: int = 0) -> Layout:
    """A page for each slice at any size. ImageJ opens it only through Bio-Formats."""

    def around(padding: int) -> tuple[bytes, bytes]:
        sparse: Any = SparseFile()
        per_cm = min(10 / volume.voxel_mm, 2**32 - 1)
        with tifffile.TiffWriter(sparse, bigtiff=True, byteorder="<", ome=False) as writer:
            writer.filehandle.write(bytes(padding))
            place: Any = writer.write(
                shape=volume.shape,
                dtype="<f4",
                photometric="minisblack",
                resolution=(per_cm, per_cm),
                resolutionunit="CENTIMETER",
                metadata={
                    "voxel_mm": volume.voxel_mm,
                    "unit": volume.unit,
                    "spec": json.loads(volume.spec_json),
                },
                software="TRex",
                returnoffset=True,
            )
        return sparse.around(place[0], 4 * math.prod(volume.shape))

    head, tail = around(0)
    return Layout(*around(head_bytes - len(head))) if len(head) < head_bytes else Layout(head, tail)


def series(volume: Volume, stem: str, dtype: str = "<f4") -> Iterator[Member]:
    """A file for each slice, all on one scale."""
    image = replace(volume, shape=volume.shape[-2:], spec_json="")
    if dtype != "<f4":
        image.fixed_range = volume.fixed_range or volume.statistics()[:2]
    file = layout(image) if dtype == "<f4" else layout_16_bit(image, dtype=dtype)
    for name, values in numbered_slices(volume, ".tif"):
        yield name, [file.head, file.encode(values).tobytes(), file.tail]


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

"""OME-Zarr 0.5 with a pyramid of halved resolutions, as a folder or a zip."""

import itertools
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from trex_core.io.writers.volume import Volume

_COARSEST = 256
_CHUNK = (32, 256, 256)


def write(volume: Volume, path: Path) -> None:
    if path.suffix.lower() == ".zarr":
        _write_folder(volume, path)
        return
    folder = path.with_name(f"{path.name}.zarr")
    _write_folder(volume, folder)
    with zipfile.ZipFile(path, "w") as archive:
        for file in sorted(folder.rglob("*"), key=lambda file: len(file.parts)):
            if file.is_file():
                archive.write(file, file.relative_to(folder))
                file.unlink()


def _write_folder(volume: Volume, path: Path) -> None:
    group = zarr.open_group(path, mode="w", zarr_format=3)
    names = ["z", "y", "x"][-len(volume.shape) :]
    finer: Any = volume.voxels if volume.is_3d else volume.voxels[0]
    factors, scale, datasets = np.ones(len(names), int), np.ones(len(names), int), []
    for level in itertools.count():
        scale = scale * factors
        shape = tuple(int(length) for length in np.array(finer.shape) // factors)
        chunks = tuple(map(min, shape, _CHUNK[-len(shape) :]))
        array = group.create_array(str(level), shape=shape, chunks=chunks, dtype="f4", dimension_names=names)
        _fill(array, finer, factors)
        transformations = [
            {"type": "scale", "scale": (scale * volume.voxel_mm).tolist()},
            {"type": "translation", "translation": ((scale - 1) / 2 * volume.voxel_mm).tolist()},
        ]
        datasets.append({"path": str(level), "coordinateTransformations": transformations})
        if max(shape) <= _COARSEST:
            break
        finer, factors = array, np.where(np.array(shape) > 1, 2, 1)
    axes = [{"name": name, "type": "space", "unit": "millimeter"} for name in names]
    multiscale: Any = {"name": "attenuation in 1/mm", "axes": axes, "datasets": datasets, "type": "mean"}
    group.attrs.update(
        {
            "ome": {"version": "0.5", "multiscales": [multiscale]},
            "trex": {"spec": json.loads(volume.spec_json)},
        }
    )


def _fill(array: Any, finer: Any, factors: np.ndarray) -> None:
    """Each row of chunks from the mean over blocks of `factors`."""
    steps = (*array.chunks[:-1], array.shape[-1])
    for corner in itertools.product(*(range(0, n, step) for n, step in zip(array.shape, steps, strict=True))):
        ends = np.minimum(np.add(corner, steps), array.shape)
        block = np.asarray(finer[tuple(map(slice, corner * factors, ends * factors))], np.float32)
        if factors.max() > 1:
            split = np.column_stack([ends - corner, factors]).ravel()
            block = block.reshape(split).mean(axis=tuple(range(1, len(split), 2)))
        array[tuple(map(slice, corner, ends.tolist()))] = block

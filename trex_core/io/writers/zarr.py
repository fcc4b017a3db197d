"""OME-Zarr 0.5 with a pyramid of halved resolutions, as a folder or a zip.

The chunks are encoded here, as the zarr package can neither stream a store nor build a pyramid in one pass.
"""

import itertools
import json
import os
import zipfile
import zlib
from collections.abc import Generator, Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np

from trex_core.io.writers.layout import SparseFile
from trex_core.io.writers.packing import Progress, append, layer_slices, layers
from trex_core.io.writers.volume import Volume, as_3d

_COARSEST = 256
_CHUNK = (32, 256, 256)
_Entry = tuple[str, bytes]


def pack_folder(volume: Volume, path: Path, progress: Progress) -> Iterator[None]:
    for entries in _layers_of_entries(volume, progress):
        for name, content in entries:
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            with (path / name).open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        yield


def pack_zip(volume: Volume, path: Path, progress: Progress) -> Iterator[None]:
    archive = _Zip(progress.setdefault("members", []), progress.get("bytes", 0))
    for entries in _layers_of_entries(volume, progress):
        append(path, archive.add(entries), progress)
        yield
    append(path, [archive.directory()], progress)


def stream_zip(volume: Volume) -> Iterator[bytes]:
    archive = _Zip([], 0)
    for entries in _layers_of_entries(volume, {}):
        yield from archive.add(entries)
    yield archive.directory()


def unpack(path: Path, shape: tuple[int, ...]) -> Iterator[np.ndarray]:
    import zarr

    with nullcontext(path) if path.is_dir() else zarr.storage.ZipStore(path, mode="r") as store:
        array: Any = zarr.open_array(store, path="0", mode="r")
        for start in range(0, shape[0], array.chunks[0]):
            yield array[start : start + array.chunks[0]]


def extra_share(shape: tuple[int, ...]) -> float:
    """The pyramid and the layer being packed, as a share of the volume's size."""
    shapes = _Pyramid(Volume(None, shape, 1, (0, 0, 0), "")).shapes
    layer = min((_CHUNK[0] << len(shapes) - 1) + layer_slices(shape), shapes[0][0]) / shapes[0][0]
    return float(layer + sum(level.prod() for level in shapes[1:]) / shapes[0].prod())


def _layers_of_entries(volume: Volume, progress: Progress) -> Iterator[Iterable[_Entry]]:
    pyramid = _Pyramid(volume)
    top = len(pyramid.shapes) - 1
    thickness = _CHUNK[0] << top
    for start, _ in layers(volume, progress, thickness):
        chunks = pyramid.entries(top, np.array([start // thickness, 0, 0]))
        yield itertools.chain(() if start else pyramid.metadata(), chunks)


class _Pyramid:
    """Each chunk is the mean of up to eight below it. Depth first, so that one chunk a level is held."""

    def __init__(self, volume: Volume) -> None:
        self._volume, self._axes = volume, slice(-len(volume.shape), None)
        self.shapes, self._scales = [np.array(as_3d(volume.shape))], [np.ones(3, int)]
        while self.shapes[-1].max() > _COARSEST:
            factors = np.minimum(self.shapes[-1], 2)
            self.shapes.append(self.shapes[-1] // factors)
            self._scales.append(self._scales[-1] * factors)

    def entries(self, level: int, index: np.ndarray) -> Generator[_Entry, None, np.ndarray]:
        """The files of a chunk and of all below it. Returns its voxels, which may be none at an odd end."""
        corner = index * _CHUNK
        lengths = np.clip(self.shapes[level] - corner, 0, _CHUNK)
        if level == 0:
            block = np.asarray(self._volume.voxels[tuple(map(slice, corner, corner + lengths))], "<f4")
        else:
            block = np.empty(lengths, "<f4")
            factors = self._scales[level] // self._scales[level - 1]
            for part in np.ndindex(*factors):
                below = index * factors + part
                if (below * _CHUNK * self._scales[level - 1] < self.shapes[0]).all():
                    mean = _block_mean((yield from self.entries(level - 1, below)), factors)
                    place = np.multiply(part, _CHUNK) // 2
                    block[tuple(map(slice, place, place + mean.shape))] = mean
        if block.any():  # A chunk that is left out reads as zeros.
            missing = np.minimum(self.shapes[level], _CHUNK) - lengths
            whole = np.pad(block, [(0, count) for count in missing]) if missing.any() else block
            name = "/".join(map(str, [level, "c", *index[self._axes]]))
            yield name, bytes(imagecodecs.zstd_encode(whole.tobytes(), level=3))
        return block

    def metadata(self) -> list[_Entry]:
        names = ["z", "y", "x"][self._axes]
        datasets, nodes = [], {}
        for level, (shape, scale) in enumerate(zip(self.shapes, self._scales, strict=True)):
            voxel_mm, scale = self._volume.voxel_mm, scale[self._axes]
            transformations = [
                {"type": "scale", "scale": (scale * voxel_mm).tolist()},
                {"type": "translation", "translation": ((scale - 1) / 2 * voxel_mm).tolist()},
            ]
            datasets.append({"path": str(level), "coordinateTransformations": transformations})
            chunk = np.minimum(shape, _CHUNK)[self._axes].tolist()
            nodes[f"{level}/zarr.json"] = {
                "node_type": "array",
                "shape": shape[self._axes].tolist(),
                "data_type": "float32",
                "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk}},
                "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
                "fill_value": 0.0,
                "codecs": [
                    {"name": "bytes", "configuration": {"endian": "little"}},
                    {"name": "zstd", "configuration": {"level": 3, "checksum": False}},
                ],
                "dimension_names": names,
                "attributes": {},
            }
        axes = [{"name": name, "type": "space", "unit": "millimeter"} for name in names]
        multiscale = {
            "name": f"attenuation in {self._volume.unit}",
            "axes": axes,
            "datasets": datasets,
            "type": "mean",
        }
        attributes = {
            "ome": {"version": "0.5", "multiscales": [multiscale]},
            "trex": {"spec": json.loads(self._volume.spec_json)},
        }
        nodes = {"zarr.json": {"node_type": "group", "attributes": attributes}} | nodes
        return [(name, json.dumps({"zarr_format": 3} | node).encode()) for name, node in nodes.items()]


def _block_mean(block: np.ndarray, factors: np.ndarray) -> np.ndarray:
    ends = np.array(block.shape) // factors * factors
    parts = [block[tuple(map(slice, first, ends, factors))] for first in np.ndindex(*factors)]
    return sum(parts[1:], parts[0]) / np.float32(len(parts))


class _Zip:
    """A stored zip as pieces of bytes. `members` and the count of bytes so far are all its state."""

    def __init__(self, members: list[Any], length: int) -> None:
        self._members, self._length = members, length

    def add(self, entries: Iterable[_Entry]) -> Iterator[bytes]:
        for name, content in entries:
            self._members.append([name, self._length, len(content), zlib.crc32(content)])
            header = self._info(*self._members[-1]).FileHeader()
            self._length += len(header) + len(content)
            yield header + content

    def directory(self) -> bytes:
        sparse = SparseFile()
        sparse.seek(self._length)
        with zipfile.ZipFile(sparse, "w") as archive:
            archive.filelist.extend(self._info(*member) for member in self._members)
        return sparse.around(0, self._length)[1]

    @staticmethod
    def _info(name: str, offset: int, size: int, crc: int) -> zipfile.ZipInfo:
        info = zipfile.ZipInfo(name)
        info.header_offset, info.file_size, info.compress_size, info.CRC = offset, size, size, crc
        info.external_attr = 0o644 << 16
        return info

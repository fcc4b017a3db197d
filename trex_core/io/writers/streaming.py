"""The bytes of a download, made from a stored .npy as they are sent."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from trex_core.io.writers import bundles
from trex_core.io.writers.destination import FORMATS, check_format, layout_of, members_of
from trex_core.io.writers.raw_voxels import RawVoxels
from trex_core.io.writers.volume import Hounsfield, Statistics, Volume, as_3d
from trex_core.io.writers.whole import write_voxels
from trex_core.spec import Spec


class VolumeStream:
    """A file that is nowhere on disk. Every reading gives the same bytes."""

    size: int | None
    """None for a zip, whose length is known only once it is made."""

    def __init__(self, volume: Volume, format: str, stem: str) -> None:
        self._volume, self._format, self._stem = volume, format, stem
        self._layout = None if FORMATS[format].suffix.endswith(".zip") else layout_of(volume, format)
        self.size = self._layout.size(volume) if self._layout else None

    def read(self, start: int = 0, stop: int | None = None) -> Iterator[bytes]:
        """Bytes `start` up to `stop`, a slice or a few MB at a time."""
        if self._layout:
            return self._layout.read(self._volume, start, stop)
        if start or stop is not None:
            raise ValueError("a stream of unknown size can only be read whole")
        if FORMATS[self._format].series_of:
            return bundles.stream_zip(members_of(self._volume, self._format, self._stem))
        from trex_core.io.writers.zarr import stream_zip

        return stream_zip(self._volume)


def stream_volume(
    volume: str | Path, format: str, spec: Spec, *, statistics: Statistics | None = None, stem: str = "volume"
) -> VolumeStream:
    """The .npy file `volume` in `format`. One that `needs_statistics` first reads it all, if given none."""
    check_format(format)
    stored = _stored(Path(volume), spec)
    if statistics and isinstance(stored.voxels, Hounsfield):
        statistics = stored.voxels.converted(statistics)
    stored.known_statistics = statistics
    return VolumeStream(stored, format, stem)


def convert_volume(volume: Path, path: Path, spec: Spec, format: str | None = None) -> None:
    """Write the .npy file `volume` to `path`. It is not left mapped, so Windows can delete it."""
    stored = _stored(volume, Spec())
    write_voxels(stored.voxels, stored.shape, path, spec, format)


def needs_statistics(format: str) -> bool:
    return format == "mrc" or FORMATS[format].is_scaled


def measure_volume(volume: str | Path) -> Statistics:
    return _stored(Path(volume), Spec()).statistics()


def _stored(path: Path, spec: Spec) -> Volume:
    mapped = np.load(path, mmap_mode="r")
    if mapped.dtype != "<f4" or mapped.ndim not in (2, 3) or not mapped.flags.c_contiguous:
        raise ValueError(f"{path.name} is not a float32 image or volume in C order")
    shape = as_3d(mapped.shape)
    return Volume.of(RawVoxels(shape, [path], shape[0], mapped.offset), mapped.shape, spec)

"""What the formats share that can only be written in order, once every slice is known.

A packer is a generator `pack(volume, path, progress)`. Whenever it yields, its work is on disk and it needs
no slice before `progress["slices"]` again. Given that `progress`, a new packer goes on from there.
"""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from trex_core.io.writers.volume import Volume, as_3d

Progress = dict[str, Any]
"""Ready for JSON."""
_LAYERS = 16
"""A packer's input is freed in this many steps, so the disk holds about one step twice."""


def layer_slices(shape: tuple[int, ...]) -> int:
    return -(-as_3d(shape)[0] // _LAYERS)


def layers(volume: Volume, progress: Progress, thickness: int | None = None) -> Iterator[tuple[int, int]]:
    """The start and stop of each layer of slices that is still to be packed."""
    count, thickness = as_3d(volume.shape)[0], thickness or layer_slices(volume.shape)
    for start in range(progress.get("slices", 0), count, thickness):
        progress["slices"] = min(start + thickness, count)
        yield start, progress["slices"]


def append(path: Path, pieces: Iterable[bytes], progress: Progress) -> None:
    """Add to the file, in place of whatever an interrupted packer wrote after its last yield."""
    with path.open("ab") as file:
        file.truncate(progress.get("bytes", 0))
        file.writelines(pieces)
        file.flush()
        os.fsync(file.fileno())
    progress["bytes"] = path.stat().st_size

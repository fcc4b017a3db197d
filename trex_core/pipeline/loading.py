"""Brings the scan and the user's volumes to the device, in the native layout and in voxel units."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.devices import host_array
from trex_core.backends.feeding import RawCounts
from trex_core.backends.layout import public_volume, swap_rows_and_columns
from trex_core.backends.projector import Array
from trex_core.errors import InputError
from trex_core.geometry.boxes import Box, Span, box_index, box_shape, overlap
from trex_core.io.parts import parts
from trex_core.pipeline.estimate import READ_RAYS
from trex_core.pipeline.levels import Level
from trex_core.pipeline.scoring import check_reference
from trex_core.scans.scan import ALL, Scan

Read = Callable[[slice, slice], np.ndarray]
"""From views and rows to [view, row, column] on the host."""


def user_volume(volume: Any, scan: Scan, name: str) -> np.ndarray | None:
    """An array or a file as an array of the grid's shape. It may be mapped, and of any real type."""
    if volume is None:
        return None
    if isinstance(volume, str | Path):
        from trex_core.io import read_array

        volume = read_array(Path(volume))
    array = np.asanyarray(host_array(volume))
    if array.dtype.kind not in "fiub":
        raise InputError(f"the {name} must hold real numbers, but holds {array.dtype}")
    assert scan.report.spec is not None
    geometry, grid = scan.geometry, scan.report.spec.volume
    if grid.slices and list(array.shape) == grid.shape:
        array = array[grid.slices.start : grid.slices.stop]
    if [n for n in array.shape if n > 1] != [n for n in geometry.shape if n > 1]:
        raise InputError(
            f"is {list(geometry.shape)}, but the {name} is {list(array.shape)}; make the two the same",
            "volume.shape",
        )
    return array.reshape(geometry.shape)


def user_reference(reference: Any, scan: Scan) -> np.ndarray | None:
    volume = user_volume(reference, scan, "reference")
    if volume is not None:
        check_reference(volume)
    return volume


class LazyRays:
    """Stands for [view, column, row] on the device, and reads only what is sliced from it."""

    read_counts: "Callable[[slice, slice], RawCounts | None] | None" = None
    """Gives what `read` does as counts, where the device can make the rest of them."""

    def __init__(self, read: Read, shape: tuple[int, ...], backend: Backend, binned: int = 1) -> None:
        """`shape` is [view, row, column]. Each ray is made of `binned` rays of the scan."""
        self._read, self._shape, self._backend = read, shape, backend
        self._rows = range(shape[1] if len(shape) == 3 else 1)
        self._part_rays, self._feeder = READ_RAYS // binned, backend.feeder()

    def __len__(self) -> int:
        return self._shape[0]

    def __getitem__(self, index: slice | tuple[slice, slice, slice]) -> Array:
        """By views, or by views, all columns, and rows."""
        views, _, rows = index if isinstance(index, tuple) else (index, ALL, ALL)
        return self._gather(range(len(self))[views], self._rows[rows], None)

    def load(self, out: Array) -> Array:
        return self._gather(range(len(self)), self._rows, out)

    def _gather(self, views: range, rows: range, out: Array) -> Array:
        shape = (len(views), self._shape[-1], len(rows))[: len(self._shape)]
        out = self._backend.xp.empty(shape, np.float32) if out is None else out
        try:
            for part in parts(shape, self._part_rays):
                sent = self._feeder.send(self._counts(views[part], rows) or self._host(views[part], rows))
                out[part] = swap_rows_and_columns(self._feeder.receive(sent))
        finally:
            self._feeder.finish()
        return out

    def _counts(self, views: range, rows: range) -> RawCounts | None:
        is_taken = self._feeder.takes_counts and rows.step == 1
        return self.read_counts(_as_slice(views), _as_slice(rows)) if is_taken and self.read_counts else None

    def _host(self, views: range, rows: range) -> np.ndarray:
        return self._read(_as_slice(views), _as_slice(rows))


class RaysReadAhead(LazyRays):
    """For a single pass: while one batch is used, another thread reads the next."""

    def __init__(self, read: Read, shape: tuple[int, ...], backend: Backend, binned: int = 1) -> None:
        super().__init__(read, shape, backend, binned)
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="trex-read")
        self._ahead: tuple[tuple[range, range], Future[Any]] | None = None

    def __getitem__(self, index: slice | tuple[slice, slice, slice]) -> Array:
        """By views, or by rows of all views. Those are left in the order of the files."""
        views, rows = range(len(self)), self._rows
        if isinstance(index, slice):
            wanted = views[index], rows
            following = views[wanted[0].stop :][: len(wanted[0])], rows
        else:
            wanted = views, rows[index[2]]
            following = views, rows[wanted[1].stop :][: len(wanted[1])]
        ahead = self._ahead
        batch = ahead[1] if ahead and ahead[0] == wanted else self._thread.submit(self._batch, *wanted)
        rays = swap_rows_and_columns(self._feeder.receive(batch.result()))
        self._ahead = (following, self._thread.submit(self._batch, *following)) if all(following) else None
        return self._backend.xp.ascontiguousarray(rays) if isinstance(index, slice) else rays

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)
        self._feeder.finish()

    def _batch(self, views: range, rows: range) -> Any:
        if counts := self._counts(views, rows):
            return self._feeder.send(counts)
        batch = np.empty((len(views), *[len(rows)][: len(self._shape) - 2], self._shape[-1]), np.float32)
        for part in parts(batch.shape, self._part_rays):
            batch[part] = self._host(views[part], rows)
        return self._feeder.send(batch)


def at_level(
    read: Callable[[slice, slice], Any], level: Level, first_row: int, rows: Span | None, first_view: int = 0
) -> Callable[[slice, slice], Any]:
    """`read`, for these rows of a level that starts at the scan's `first_row` and `first_view`."""
    (across, down), step, columns = level.binning, level.view_step, level.geometry.columns
    offset = first_row + down * (rows[0] if rows else 0)

    def read_binned(views: slice, band: slice) -> Any:
        chosen = slice(
            first_view + views.start * step, first_view + (views.stop - 1) * step + 1, views.step * step
        )
        rays = read(chosen, slice(offset + down * band.start, offset + down * band.stop))
        if across == down == 1:
            return rays
        # Sums of strided views are several times as fast as a mean over short axes.
        tall = sum(rays[:, row::down] for row in range(down))
        total = sum(np.asarray(tall)[..., column : columns * across : across] for column in range(across))
        return np.asarray(total) / np.float32(across * down)

    return read_binned


def _as_slice(indices: range) -> slice:
    return slice(indices.start, indices[-1] + 1, indices.step)


def starting_volume(
    backend: Backend, initial: np.ndarray | None, box: Box, kept: Box, voxel_mm: float
) -> Array:
    """For `box` of the extended grid, of which `initial` holds `kept`."""
    shape = box_shape(box)
    start = backend.xp.zeros((*shape[1:], shape[0]) if len(shape) == 3 else shape, np.float32)
    if initial is not None and (shared := overlap(box, kept)):
        given, place = initial[box_index(shared, kept)], public_volume(start)[box_index(shared, box)]
        for part in parts(given.shape, READ_RAYS):
            place[part] = backend.to_device(np.asarray(given[part], np.float32) * np.float32(voxel_mm))
    return start


def check_start(initial: np.ndarray) -> None:
    with np.errstate(over="ignore"):
        if not all(
            np.isfinite(initial[at].astype(np.float32)).all() for at in parts(initial.shape, READ_RAYS)
        ):
            raise InputError("the starting volume holds NaN or infinity; replace them, for instance by 0")

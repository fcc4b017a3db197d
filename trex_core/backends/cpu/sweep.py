"""The loop over views, run by a team of threads without returning to Python.

Two phases alternate. Bands of image rows back-project the last view and project the next, so the volume is
read once a view. Then strips of the detector add the bands up and work out what to back-project. The bands
are fixed and added in order, so the result does not depend on the number of threads.
"""

from typing import NamedTuple

import numpy as np

from trex_core.backends.cpu.descent import Descent
from trex_core.backends.cpu.footprints import view_at
from trex_core.backends.cpu.plane import sweep_plane
from trex_core.backends.cpu.pointers import (
    Pointer,
    atomic_add,
    atomic_raise,
    atomic_read,
    shifted,
    start_of,
    yield_core,
)
from trex_core.backends.cpu.simd import LANES, load_before, splat, store_before
from trex_core.backends.cpu.stack import sweep_stack
from trex_core.backends.cpu.tasks import BY_WIDTH, Task
from trex_core.backends.cpu.threads import exact_kernel, inline

FORWARD, BACKWARD, SART = range(3)
COUNTER_GAP = 8
"""Counters lie a cache line apart."""


class Scanner(NamedTuple):
    maps: np.ndarray
    window: int
    path: np.ndarray
    slant: np.ndarray
    is_3d: bool
    aligned: bool
    pitch: int


class Job(NamedTuple):
    """Arrays of projections are flat, and empty where not used."""

    mode: int
    power: int
    divisor: int
    lowest: np.float32
    views: np.ndarray
    volume: np.ndarray
    """[y, x, z], also in 2D."""
    data: np.ndarray
    step: np.ndarray
    root: np.ndarray
    slack: np.ndarray


class Workspace(NamedTuple):
    """All zero at the start."""

    sums: np.ndarray
    """[band, padded view]"""
    tables: np.ndarray
    """[2, padded view]: values and divisors."""
    scratch: np.ndarray
    """[member, floats]"""
    counters: np.ndarray
    """Tasks done, then for each band and strip the last phase in which it was claimed."""
    residuals: np.ndarray
    """[strip]"""


@exact_kernel
def sweep(
    member: int,
    scanner: Scanner,
    job: Job,
    space: Workspace,
    plane: bool | None,
    stack: bool | None,
    descent: Descent | None,
) -> None:
    """One of `plane` and `stack` is None, so that Numba compiles only the other's code."""
    ny, nx, nz = job.volume.shape
    views, columns = len(job.views), scanner.path.shape[1]
    bands, strips, members = len(space.sums), len(space.residuals), len(space.scratch)
    padded = space.sums.shape[1]
    counters, maps, tables = start_of(space.counters), start_of(scanner.maps), start_of(space.tables)
    scratch = shifted(start_of(space.scratch), member * space.scratch.shape[1])
    due = 0
    for phase in range(1 if job.mode == BACKWARD else 0, 2 * views + (job.mode != FORWARD)):
        turn, on_detector = phase >> 1, phase & 1
        task = Task(
            volume=start_of(job.volume),
            nx=nx,
            depth=nz,
            nz=scanner.window,
            columns=columns,
            pitch=scanner.pitch,
            aligned=scanner.aligned & (job.power == 1),
            power=job.power,
            back_projects=(job.mode != FORWARD) & (turn > 0),
            back=view_at(maps, job.views[max(turn - 1, 0)]),
            values=tables,
            divisor=job.divisor,
            divisors=shifted(tables, padded),
            lowest=job.lowest,
            projects=(job.mode != BACKWARD) & (turn < views),
            fore=view_at(maps, job.views[min(turn, views - 1)]),
        )
        parts = strips if on_detector else bands
        own, others = member * parts // members, (member + 1) * parts // members
        for attempt in range(parts):
            # A member takes the same parts each time, while they are in its cache, then helps the others.
            part = own + attempt if own + attempt < others else (others - 1 - attempt) % parts
            claim = shifted(counters, COUNTER_GAP * (1 + part + on_detector * bands))
            if atomic_read(claim) > phase or atomic_raise(claim, phase + 1) > phase:
                continue
            if on_detector:
                start, stop = columns * part // parts, columns * (part + 1) // parts
                space.residuals[part] += _treat_strip(scanner, job, space, turn, start, stop)
            else:
                start, stop = ny * part // parts, ny * (part + 1) // parts
                sums = shifted(start_of(space.sums), part * padded)
                if stack is not None:
                    sweep_stack(task, start, stop, sums, scratch)
                if plane is not None:
                    sweep_plane(task, start, stop, sums, scratch, descent, turn)
            atomic_add(counters, 1)
        due += parts
        while atomic_read(counters) < due:
            yield_core()


@inline
def _add_bands(sums: Pointer, bands: int, padded: int, start: int, stop: int) -> None:
    for band in range(1, bands):
        other = shifted(sums, band * padded)
        for i in range(start, stop, LANES):
            store_before(sums, i, stop, load_before(sums, i, stop) + load_before(other, i, stop))
            store_before(other, i, stop, splat(0))


@inline
def _treat_strip(scanner: Scanner, job: Job, space: Workspace, turn: int, start: int, stop: int) -> float:
    """Turns the bands' sums into a projection, and that into tables to back-project. Returns Σ r²."""
    view, (columns, rows), (bands, padded) = job.views[turn], scanner.slant.shape, space.sums.shape
    sums, values, slant = start_of(space.sums), start_of(space.tables), start_of(scanner.slant)
    divisors, path = shifted(values, padded), shifted(start_of(scanner.path), view * columns)
    offset = (view if job.mode == SART else turn) * columns * rows
    data, step = shifted(start_of(job.data), offset), shifted(start_of(job.step), offset)
    roots, slack = shifted(start_of(job.root), offset), shifted(start_of(job.slack), offset)
    has_root, has_slack = len(job.root) > 0, len(job.slack) > 0
    if job.mode != BACKWARD:
        _add_bands(sums, bands, padded, start * scanner.pitch, stop * scanner.pitch)
    squares = 0.0
    if job.mode == SART and not scanner.is_3d:
        for i in range(start, stop, LANES):
            lengths, weights = (
                load_before(path, i, stop),
                load_before(roots, i, stop) if has_root else splat(1),
            )
            left = load_before(data, i, stop) - lengths * load_before(sums, i, stop)
            owed = load_before(slack, i, stop) if has_slack else splat(0)
            errors = load_before(step, i, stop) * (weights * left - owed)
            if has_slack:
                store_before(slack, i, stop, owed + errors)
            weights = splat(1) if job.divisor == BY_WIDTH else lengths * weights
            store_before(values, i, stop, weights * errors)
            store_before(divisors, i, stop, weights)
            store_before(sums, i, stop, left)
        for i in range(start, stop):
            squares += np.float64(sums[i]) * sums[i]
            sums[i] = 0
        return squares
    for column in range(start, stop):
        for row in range(rows):
            ray, cell = column * rows + row, column * scanner.pitch + row
            length = np.float32(1) if job.power == 0 else path[column] * slant[ray]
            if job.mode == BACKWARD:
                values[cell] = length * data[ray]
                continue
            projection, sums[cell] = length * sums[cell], 0
            if job.mode == FORWARD:
                data[ray] = projection * length if job.power == 2 else projection
                continue
            residual = data[ray] - projection
            squares += np.float64(residual) * residual
            root = roots[ray] if has_root else np.float32(1)
            correction = step[ray] * (root * residual - (slack[ray] if has_slack else np.float32(0)))
            if has_slack:
                slack[ray] += correction
            values[cell], divisors[cell] = length * root * correction, length * root
    return squares

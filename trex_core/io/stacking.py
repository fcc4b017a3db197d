"""Joins the parts of a tall scan, each a circle at its own height, into one scan."""

from dataclasses import replace
from typing import Any

import numpy as np

from trex_core.errors import InputError
from trex_core.io.angles import Angles
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import RawScan
from trex_core.io.readers.planes import Plane, Stack
from trex_core.io.scan_files import ScanFiles
from trex_core.io.sidecars import count_views

_SHIFTS = "geometry.shifts_px"


def join_parts(files: ScanFiles, parts: list[RawScan], heights_mm: list[float], origin: str) -> RawScan:
    """All but the images, their angles and their shifts is the first part's."""
    arrays = [part.data for part in parts if part.data]
    first = arrays[0]
    if any(len(array.shape) != 3 or array.shape[1:] != first.shape[1:] for array in arrays):
        raise InputError(f"the parts of {first.label} differ in size; name one of them", "input.data")
    views = [(array, view) for array in arrays for view in range(array.shape[0])]

    def plane(number: int) -> Plane:
        array, view = views[number]
        return lambda rows: array.array[view : view + 1, rows, slice(None)][0]

    shape: Any = first.shape[1:]
    stack, held = Stack(len(views), plane, shape, first.dtype), [f for array in arrays for f in array.files]
    name = f"{first.key} and {len(arrays) - 1} more"
    whole = replace(parts[0], files=list(files.given), used=set(), facts=dict(parts[0].facts))
    whole.data = LazyArray("", (len(views), *shape), first.dtype, lambda: stack, held, pattern=name)
    for part in parts:
        whole.use_files(*(file for file in part.files if file.name in part.used))
    whole.angles = lambda _: _angles(parts, arrays)
    heights = np.repeat(heights_mm, [array.shape[0] for array in arrays])
    whole.learn(origin, heights_mm=heights - (heights.min() + heights.max()) / 2, assumed=True)
    shifts, own = [part.facts.get(_SHIFTS) for part in parts], whole.facts.pop(_SHIFTS, None)
    if own and all(shifts):
        whole.learn(
            own.origin, shifts_px=np.vstack([fact.value for fact in shifts if fact]), assumed=own.assumed
        )
    return whole


def _angles(parts: list[RawScan], arrays: list[LazyArray]) -> Angles | None:
    lists = []
    for part, array in zip(parts, arrays, strict=True):
        found = part.angles(count_views(part))
        if found is None or len(found.values) != count_views(part):
            raise InputError(f"{array.label} has other views than its settings count; give them all")
        lists.append(found.values if array.places is None else found.values[array.places])
    return found and Angles(np.concatenate(lists), "deg", f"{found.origin}, for each part")

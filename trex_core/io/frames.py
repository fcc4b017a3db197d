"""An array of any layout and type, read as float32 [view, row, column]."""

import copy
from collections.abc import Iterator, Sequence

import numpy as np

from trex_core.io.files import reading
from trex_core.io.lazy_array import LazyArray

ORDER = ("view", "row", "column")
BLOCK_PIXELS = 1 << 21
"""How much is worked on at a time: small enough to stay in cache and to bound memory."""


class Frames:
    def __init__(self, variable: LazyArray, axes: Sequence[str | None]) -> None:
        """`axes` names each axis of the array; None marks a spare one of length 1."""
        self.variable = variable
        self._axes = list(axes)
        lengths = dict(zip(axes, variable.shape, strict=True))
        self.rows, self.columns = lengths.get("row", 1), lengths.get("column", 1)
        self.has_rows = "row" in axes
        self.indices = np.arange(lengths.get("view", 1))
        """Where each view lies in the array."""

    def __len__(self) -> int:
        return len(self.indices)

    def take(self, views: slice | np.ndarray) -> "Frames":
        chosen = copy.copy(self)
        chosen.indices = self.indices[views]
        return chosen

    def of(self, variable: LazyArray) -> "Frames":
        """The same views of another array of the same shape."""
        other = copy.copy(self)
        other.variable = variable
        return other

    def spread(self, count: int) -> "Frames":
        """At most `count` views, from all over the scan."""
        return self.take(np.linspace(0, len(self) - 1, min(count, len(self))).round().astype(int))

    def read(
        self, rows: slice = slice(None), columns: slice = slice(None), dtype: type = np.float32
    ) -> np.ndarray:
        """A new array, which the caller may change."""
        shape = (len(self), len(range(self.rows)[rows]), len(range(self.columns)[columns]))
        out: np.ndarray = np.empty(shape, dtype)
        present = [axis for axis in ORDER if axis in self._axes]
        spare = [index for index, axis in enumerate(self._axes) if axis is None]
        order = [self._axes.index(axis) for axis in present] + spare
        for place, views in self._runs():
            parts = {"view": views, "row": rows, "column": columns, None: slice(None)}
            with reading(self.variable.label), np.errstate(over="ignore"):
                block = np.asarray(self.variable.array[tuple(parts[axis] for axis in self._axes)])
                out[place] = block.transpose(order).reshape(out[place].shape)
        return out

    def blocks(self, rows: slice = slice(None)) -> Iterator[tuple[slice, "Frames"]]:
        """The views in groups of about `BLOCK_PIXELS`."""
        count = max(1, BLOCK_PIXELS // max(1, len(range(self.rows)[rows]) * self.columns))
        for start in range(0, len(self), count):
            yield slice(start, start + count), self.take(slice(start, start + count))

    def _runs(self) -> Iterator[tuple[slice, slice]]:
        """Evenly spaced stretches of `indices`, since files are read by slices."""
        start, indices = 0, self.indices.tolist()
        while start < len(indices):
            stop, step = start + 1, 1
            if stop < len(indices) and indices[stop] > indices[start]:
                step = indices[stop] - indices[start]
                while stop < len(indices) and indices[stop] - indices[stop - 1] == step:
                    stop += 1
            yield slice(start, stop), slice(indices[start], indices[stop - 1] + 1, step)
            start = stop

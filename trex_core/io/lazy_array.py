"""What every reader yields: named arrays that are not read until they are needed."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from trex_core.errors import InputError
from trex_core.io.files import File, reading


@dataclass(eq=False)
class LazyArray:
    name: str
    """Its path inside the file; empty where the file is the array."""
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    opener: Callable[[], Any]
    """Gives an object that a tuple of slices reads from, such as an array or an HDF5 dataset."""
    files: list[File] = field(default_factory=list)
    attributes: dict[str, str] = field(default_factory=dict)
    problem: str | None = None
    """Why it cannot be read. That matters only if it is needed."""
    pattern: str | None = None
    """The names of a series of images, with * for their numbers."""
    places: np.ndarray | None = None
    """If that series skips numbers: where each file would be in the whole of it."""
    whole: int = 0
    """And how long the whole of it is."""

    @classmethod
    def of(cls, array: Any, name: str = "", file: File | None = None) -> "LazyArray":
        return cls(name, tuple(array.shape), np.dtype(array.dtype), lambda: array, [file] if file else [])

    @classmethod
    def unreadable(cls, problem: str, name: str, file: File) -> "LazyArray":
        return cls(name, (), np.dtype(object), lambda: None, [file], problem=problem)

    @property
    def key(self) -> str:
        """What the spec calls it."""
        return self.name or self.pattern or (self.files[0].name if self.files else "the array")

    @property
    def label(self) -> str:
        return f"{self.name} in {self.files[0].name}" if self.name and self.files else self.key

    @property
    def leaf(self) -> str:
        """The last part of its name, without a file's suffix."""
        last = self.key.rsplit("/", 1)[-1]
        return last if self.name else re.sub(r"\.\w+$", "", last)

    @property
    def is_numeric(self) -> bool:
        return self.dtype.kind in "iuf"

    @property
    def long_axes(self) -> int:
        return sum(length > 1 for length in self.shape)

    @cached_property
    def array(self) -> Any:
        if self.problem:
            raise InputError(self.problem)
        with reading(self.label):
            return self.opener()

    def values(self) -> np.ndarray:
        """All of a small array."""
        if np.prod(self.shape, dtype=float) > 1 << 24:
            raise InputError(
                f"{self.label} has the shape {list(self.shape)}, too large for a list of settings"
            )
        with reading(self.label):
            return np.asarray(self.array[(slice(None),) * len(self.shape)])

    def number(self) -> float | None:
        """Its value, if it is one finite number, perhaps repeated for each frame."""
        if not self.is_numeric or self.long_axes > 1 or 0 in self.shape:
            return None
        values = self.values().ravel()
        if not np.isfinite(values).all() or np.ptp(values) > 1e-6 * abs(values[0]):
            return None
        # Through text, so that the float32 0.4 becomes 0.4 and not 0.4000000059.
        return float(str(values[0]))

    def text(self) -> str:
        if self.problem or self.is_numeric or self.long_axes or 0 in self.shape:
            return ""
        return as_text(self.values().ravel()[0])


def as_text(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return ":".join(as_text(item) for item in value.ravel()[:8])
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def words(name: str) -> set[str]:
    """`darkField_2` gives dark and field. `I0` is kept whole."""
    found = {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)}
    return found | ({"i0"} if re.search(r"(?<![a-z])i_?0(?!\d)", name.lower()) else set())

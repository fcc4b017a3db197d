"""Zeiss Xradia's OLE files: a scan (`.txrm`), one frame (`.xrm`) or a volume (`.txm`)."""

import re
import threading
import weakref
from functools import cached_property, partial
from typing import Any

import numpy as np
import olefile

from trex_core.errors import InputError
from trex_core.io.files import File, reading
from trex_core.io.lazy_array import LazyArray
from trex_core.io.readers.planes import Plane, Planes, Stack, check_size

_TYPES = {3: "u1", 5: "<u2", 10: "<f4"}
_IMAGES_A_FOLDER = 100


class Xradia:
    def __init__(self, file: File) -> None:
        self.file, self._lock = file, threading.Lock()
        stream = file.path.open("rb")
        weakref.finalize(self, stream.close)
        with reading(file.name):
            self._ole = olefile.OleFileIO(stream)

    def values(self, name: str, dtype: str = "<f4") -> np.ndarray:
        """Empty if there is no such stream."""
        with self._lock, reading(self.file.name):
            if not self._ole.exists(name):
                return np.empty(0, dtype)
            if self._ole.get_size(name) > self.file.path.stat().st_size:
                raise EOFError(f"{name} runs past its end")
            content = self._ole.openstream(name).read()
        return np.frombuffer(content, dtype, len(content) // np.dtype(dtype).itemsize)

    def number(self, name: str, dtype: str = "<f4") -> float | None:
        """The first, with the digits that a float32 has."""
        return next((float(str(value)) for value in self.values(name, dtype)[:1] if np.isfinite(value)), None)

    def whole(self, name: str) -> int:
        return int(self.number(name, "<i4") or 0)

    @cached_property
    def shape(self) -> tuple[int, int]:
        shape = self.whole("ImageInfo/ImageHeight"), self.whole("ImageInfo/ImageWidth")
        check_size(self.file, shape)
        return shape

    def planes(self) -> Planes:
        """The images that are there, which are fewer than declared if a scan was stopped."""
        count = sum(
            bool(re.fullmatch(r"ImageData\d+/Image\d+", "/".join(path))) for path in self._ole.listdir()
        )
        check_size(self.file, self.shape, count)
        names = [f"ImageData{n // _IMAGES_A_FOLDER + 1}/Image{n + 1}" for n in range(count)]
        return self._planes(names, "ImageInfo/DataType")

    def reference(self) -> LazyArray | None:
        """The flat field."""
        paths = sorted("/".join(path) for path in self._ole.listdir())
        for group in ("MultiReferenceData", "ReferenceData"):
            if names := [path for path in paths if re.fullmatch(rf"{group}/Image\d*", path)]:
                keys = (f"{group}/DataType", f"{group}/ImageInfo/DataType", "ImageInfo/DataType")
                return self._array(self._planes(names, next(filter(self.whole, keys), "")), group)
        return None

    def stack(self) -> LazyArray:
        return self._array(self.planes(), "")

    def _array(self, found: Planes, name: str) -> LazyArray:
        images, shape, dtype = found
        stack = Stack(len(images), images.__getitem__, shape, dtype)
        return LazyArray(name, (len(images), *shape), dtype, lambda: stack, [self.file])

    def _planes(self, names: list[str], type_key: str) -> Planes:
        if (code := _TYPES.get(self.whole(type_key))) is None:
            raise InputError(
                f"{self.file.name} holds a type of pixel that TRex does not read; export it as TIFF"
            )
        images: list[Plane] = [partial(self._rows, name, code) for name in names]
        return images, self.shape, np.dtype(code)

    def _rows(self, name: str, code: Any, rows: slice) -> np.ndarray:
        with reading(f"{name} in {self.file.name}"):
            return self.values(name, code).reshape(self.shape)[rows]


def read(file: File) -> list[LazyArray]:
    return [Xradia(file).stack()]


def planes(file: File) -> Planes:
    """Each read opens the file again, since a scan of single frames has thousands."""
    images, shape, dtype = Xradia(file).planes()
    return [partial(_reopened, file, n) for n in range(len(images))], shape, dtype


def _reopened(file: File, number: int, rows: slice) -> np.ndarray:
    return Xradia(file).planes()[0][number](rows)

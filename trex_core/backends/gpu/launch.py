"""Compiles the files in `cuda/` and launches their kernels.

CuPy hands a kernel whatever bytes it is given, so a float64 or a strided array would yield a wrong image
without an error. Each argument is therefore checked against, or cast to, the kernel's own declaration.
"""

import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from trex_core.backends.gpu.structs import DTYPES
from trex_core.backends.projector import Array

BLOCK = 256
"""Threads in a block: the bound that `KERNEL` declares."""
SOURCES = Path(__file__).parent / "cuda"

_NUMBERS: dict[str, Any] = {
    "bool": np.bool_,
    "short": np.int16,
    "int": np.int32,
    "Index": np.int64,
    "float": np.float32,
    "double": np.float64,
}
_ELEMENTS = _NUMBERS | {"float2": np.float32, "Map": np.float32}
_NULL = np.uint64(0)

Dimensions = tuple[int, ...]


def blocks(count: int, per_block: int = BLOCK) -> int:
    return -(-count // per_block)


def read_source(file: str, **constants: int) -> str:
    """The file with its headers pasted in, since CuPy's cache would not notice a change to one."""
    header = "".join(f"constexpr int {name} = {int(value)};\n" for name, value in sorted(constants.items()))
    text = (SOURCES / file).read_text(encoding="ascii")
    return header + re.sub(r'^#include "(.+)"$', lambda match: read_source(match[1]), text, flags=re.M)


def kernel_names(source: str) -> list[str]:
    return re.findall(r"^KERNEL (\w+)\(", source, re.M)


def all_kernel_names() -> list[str]:
    return sorted(name for file in SOURCES.glob("*.cu") for name in kernel_names(file.read_text("ascii")))


class Kernel:
    def __init__(self, cupy: Any, source: str, name: str) -> None:
        declaration = re.search(rf"^KERNEL {name}\((.*?)\)", source, re.S | re.M)
        if declaration is None:
            raise LookupError(f"there is no kernel {name}")
        self._converters = [_converter(cupy, name, parameter) for parameter in declaration[1].split(",")]
        self._launch = cupy.RawKernel(source, name)

    def __call__(self, grid: Dimensions, block: Dimensions, *arguments: Any) -> None:
        converted = tuple(convert(value) for convert, value in zip(self._converters, arguments, strict=True))
        self._launch(grid, block, converted)

    def over(self, count: int, *arguments: Any) -> None:
        """Launch at least `count` threads, numbered by `thread_index`."""
        self((blocks(count),), (BLOCK,), *arguments)


@cache
def load_kernel(cupy: Any, file: str, name: str, **constants: int) -> Kernel:
    """Compiled at its first launch on each device, and cached on disk by CuPy."""
    return Kernel(cupy, read_source(file, **constants), name)


def _converter(cupy: Any, kernel: str, parameter: str) -> Callable[[Any], Any]:
    words = re.findall(r"\w+", parameter)
    read_only = words[0] == "const"
    kind, label = words[read_only], f"{words[-1]} of {kernel}"

    def pointer(array: Array) -> Any:
        if array is None:
            return _NULL
        if not isinstance(array, cupy.ndarray) or array.dtype != _ELEMENTS[kind]:
            raise TypeError(f"{label} must be a CuPy array of {np.dtype(_ELEMENTS[kind])}")
        if array.flags.c_contiguous:
            return array
        if read_only:
            return cupy.ascontiguousarray(array)
        raise ValueError(f"{label} must be C-contiguous")

    def struct(value: np.ndarray) -> np.ndarray:
        if value.dtype != DTYPES[kind]:
            raise TypeError(f"{label} must be a {kind}")
        return value

    if "*" in parameter:
        return pointer
    return struct if kind in DTYPES else _NUMBERS[kind]


def require_shape(shape: tuple[int, ...], **arrays: Array) -> None:
    """A kernel cannot see where an array ends."""
    for name, array in arrays.items():
        if array is not None and array.shape != shape:
            raise ValueError(f"{name} has the shape {array.shape}, not {shape}")

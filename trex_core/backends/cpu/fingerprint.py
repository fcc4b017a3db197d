"""A digest of all that is compiled into a module's kernels.

Numba's cache notices changes to a kernel's own file only. The parts that it inlines and the constants that it
freezes may come from any other.
"""

import functools
import hashlib
import sys
from pathlib import Path
from types import ModuleType

import numpy as np

_CONSTANTS = (int, float, str, np.generic)


@functools.cache
def fingerprint(name: str) -> str:
    """Of the module's source, the constants that it has imported, and the same of the modules it uses."""
    digest, pending, seen = hashlib.sha256(), [name], {name}
    package = name.partition(".")[0]
    while pending:
        module = sys.modules[pending.pop()]
        if source := getattr(module, "__file__", None):
            digest.update(Path(source).read_bytes())
        for key, value in vars(module).items():
            if key.startswith("__"):
                continue
            if (text := _constant(value)) is not None:
                digest.update(f"{key}={text}".encode())
            elif (home := _home(value)) not in seen and home.partition(".")[0] == package:
                seen.add(home)
                pending.append(home)
    return digest.hexdigest()[:8]


def _constant(value: object) -> str | None:
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.tolist()}"
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, tuple | list):
        parts = [_constant(part) for part in value]
        return None if None in parts else str(parts)
    return repr(value) if isinstance(value, _CONSTANTS) else None


def _home(value: object) -> str:
    """The module that a value is, or that defines it, if a kernel can use that value."""
    if isinstance(value, ModuleType):
        return value.__name__
    is_compiled = type(value).__module__.startswith("numba.")
    is_record = isinstance(value, type) and issubclass(value, tuple)
    return str(getattr(value, "__module__", "")) if is_compiled or is_record else ""

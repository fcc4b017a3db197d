"""Reads a reference or a starting volume."""

from pathlib import Path

import numpy as np

from trex_core.errors import InputError


def read_array(path: str | Path) -> np.ndarray:
    try:
        return np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, OSError) as error:
        raise InputError(f"{Path(path).name} cannot be read: {error}") from None

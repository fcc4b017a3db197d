"""The structs of the CUDA headers. CuPy passes a NumPy array of one element to a kernel by value."""

import numpy as np

from trex_core.backends.view_tables import ViewTables
from trex_core.geometry import Geometry

MOST_VIEWS = 64

DTYPES = {
    "Scan": np.dtype([("sizes", np.int32, (5,))]),
    "Views": np.dtype([("count", np.int32), ("index", np.int32, (MOST_VIEWS,))]),
    "Joseph": np.dtype(
        [("floats", np.float32, (27,)), ("sizes", np.int32, (5,)), ("strides", np.int64, (3,))]
    ),
    "Stencil": np.dtype([("shape", np.int32, (3,)), ("count", np.int32), ("steps", np.int32, (13, 3))]),
    "Window": np.dtype([("reach", np.int32), ("taps", np.float32, (33,))]),
}


def scan(geometry: Geometry) -> np.ndarray:
    nz, ny, nx = (1, *geometry.shape)[-3:]
    return np.array([((nx, ny, nz, geometry.columns, geometry.rows or 1),)], DTYPES["Scan"])


def views(indices: np.ndarray) -> np.ndarray:
    struct = np.zeros(1, DTYPES["Views"])
    struct["count"] = len(indices)
    struct["index"][0, : len(indices)] = indices
    return struct


def stencil(shape: tuple[int, ...], offsets: np.ndarray) -> np.ndarray:
    struct = np.zeros(1, DTYPES["Stencil"])
    struct["shape"], struct["count"] = (*shape, 1)[:3], len(offsets)
    struct["steps"][0, : len(offsets), : len(shape)] = offsets
    return struct


def window(taps: np.ndarray) -> np.ndarray:
    struct = np.zeros(1, DTYPES["Window"])
    struct["reach"] = len(taps) // 2
    struct["taps"][0, : len(taps)] = taps
    return struct


def maps(tables: ViewTables) -> np.ndarray:
    """An array of `Map`, as float32 [view, 12]."""
    table = np.zeros((len(tables.maps), 12), np.float32)
    table[:, :6] = np.where(tables.along_x[:, None], tables.maps, tables.maps[:, [0, 2, 1, 3, 5, 4]])
    table[:, 6] = tables.along_x
    table[:, 8:11] = tables.heights
    return table

"""Between the public layout ([z, y, x], [view, row, column]) and the native one with z innermost.

Each function returns a view that shares memory; make it contiguous where a kernel needs that.
"""

from trex_core.backends.projector import Array


def native_volume(volume: Array) -> Array:
    return volume.transpose(1, 2, 0) if volume.ndim == 3 else volume


def public_volume(volume: Array) -> Array:
    return volume.transpose(2, 0, 1) if volume.ndim == 3 else volume


def swap_rows_and_columns(projections: Array) -> Array:
    """Converts projections in either direction."""
    return projections.transpose(0, 2, 1) if projections.ndim == 3 else projections

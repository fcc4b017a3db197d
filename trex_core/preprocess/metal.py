"""Replaces the rays through metal, which no one attenuation explains, and puts the metal itself back.

What is interpolated across the metal's trace is the difference from a simple model of the object, so edges
that cross the trace stay sharp. That is the idea of Meyer, Raupach, Lell, Schmidt and Kachelrieß's NMAR
(Med. Phys. 37, 2010), with a difference for their ratio.
"""

from dataclasses import dataclass

import numpy as np

from trex_core.backends.devices import open_backend
from trex_core.backends.layout import swap_rows_and_columns
from trex_core.geometry import Geometry
from trex_core.preprocess.filling import fill_along_rows
from trex_core.preprocess.step import Step

_TRUST = 1e-3  # of a replaced ray: enough to hold the metal, too little to overrule the measured ones


@dataclass
class MetalReduction(Step):
    """The volumes are in voxel units and the native layout."""

    geometry: Geometry
    """The scan's views, and the grid of the volumes."""
    positions: np.ndarray
    """Of the views among the stored frames."""
    metal: np.ndarray
    spoilt: np.ndarray
    """1 in and beside the metal."""
    rest: np.ndarray
    domain = "line_integrals"

    def apply(self, values: np.ndarray, views: np.ndarray, rows: slice) -> np.ndarray:
        trace = self._project(self.spoilt, views, rows) > 0
        if len(crossing := np.flatnonzero(trace.any(axis=(0, 2)))):
            # The blurred metal lies within `spoilt`, so the other rows get nothing of either volume.
            first, stop = int(crossing[0]), int(crossing[-1]) + 1
            band, part = slice(first, stop), slice(rows.start + first, rows.start + stop)
            values[:, band] = inpainted(
                values[:, band], trace[:, band], self._project(self.rest, views, part)
            )
            values[:, band] += self._project(self.metal, views, part)
        return values

    def trust(self, views: np.ndarray, rows: slice) -> np.ndarray:
        return np.where(self._project(self.spoilt, views, rows) > 0, np.float32(_TRUST), np.float32(1))

    def _project(self, volume: np.ndarray, views: np.ndarray, rows: slice) -> np.ndarray:
        part = self.geometry.with_views(np.searchsorted(self.positions, views))
        with open_backend("cpu") as backend:
            rays = backend.projector(part.with_rows(rows.start, rows.stop) if part.is_3d else part).forward(
                volume
            )
        return swap_rows_and_columns(rays) if part.is_3d else rays[:, None]


def inpainted(rays: np.ndarray, trace: np.ndarray, model: np.ndarray) -> np.ndarray:
    """Columns are last. A row that is all trace gets the model."""
    is_lost = trace.all(axis=-1, keepdims=True)
    difference = np.ascontiguousarray(np.where(is_lost, 0, rays - model), np.float32)
    if (gaps := trace & ~is_lost).any():
        fill_along_rows(difference, gaps)
    return np.where(trace, model + difference, rays).astype(np.float32)

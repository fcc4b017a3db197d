"""Where the source, the detector and the voxels are, and what follows from that alone."""

from trex_core.geometry.geometry import Geometry
from trex_core.geometry.grid import Grid
from trex_core.geometry.orbit import WIDEST_FAN_DEG, Orbit

__all__ = ["WIDEST_FAN_DEG", "Geometry", "Grid", "Orbit"]

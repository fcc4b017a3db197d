"""Where the source, the detector and the voxels are, and what follows from that alone."""

from trex_core.geometry.geometry import WIDEST_FAN_DEG, Geometry

__all__ = ["WIDEST_FAN_DEG", "Geometry"]

"""Phantoms, their exact line integrals, and photon noise. Nothing here uses the projector."""

from trex_core.simulation.measure import add_noise, line_integrals, rasterize
from trex_core.simulation.phantoms import PHANTOMS, Ellipsoid, make_phantom
from trex_core.simulation.scans import Simulation, make_geometry, simulate, write_sample

__all__ = [
    "PHANTOMS",
    "Ellipsoid",
    "Simulation",
    "add_noise",
    "line_integrals",
    "make_geometry",
    "make_phantom",
    "rasterize",
    "simulate",
    "write_sample",
]

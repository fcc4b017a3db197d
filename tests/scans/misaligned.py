"""Seeded scans with a known centre, roll and slant, and what calibration makes of them."""

import re

import numpy as np
from scipy.spatial.transform import Rotation

from tests.scans.made import report_of, value
from trex_core import Geometry
from trex_core.simulation import add_noise, line_integrals, make_phantom


def found_and_error(report, name):
    entry = value(report, f"geometry.{name}")
    error = re.search(r"± ([\d.]+)", entry.detail)
    return entry.value, float(error[1]) if error else np.inf


def turned(seed, roll, slant, views=90, arc=360, size=80):
    """The line integrals, and the geometry section without the three values. The axis is 3.3 columns off."""
    section = {"beam": "cone", "angles_deg": {"step": arc / views}, "pixel_mm": 2}
    section |= {"source_origin_mm": 1.5 * size, "source_detector_mm": 3 * size}
    vectors = Geometry.from_spec({"geometry": section}, (views, size * 3 // 4, size)).vectors_mm.copy()
    for _, center, across, down in vectors.reshape(-1, 4, 3):
        slanting = Rotation.from_rotvec([0, 0, slant], degrees=True)
        across[:] = slanting.apply(across)
        rolling = Rotation.from_rotvec(np.cross(across, down) / 4 * -roll, degrees=True)
        across[:], down[:] = rolling.apply([across, down])
        center -= 3.3 * across
    geometry = Geometry.from_spec(
        {"geometry": {"beam": "cone", "vectors_mm": vectors}}, (views, size * 3 // 4, size)
    )
    phantom = make_phantom("grains", 0.4 * size, seed=seed)
    rays = line_integrals(phantom, geometry)
    return add_noise(rays * 2 / rays.max(), 3e4, seed)[0], section


def center_trial(seed, beam, views, arc, fill, photons, columns=192):
    """How far off the centre is found, and its stated error."""
    center = (columns - 1) / 2 + np.random.default_rng(seed).uniform(-8, 8)
    section = {"beam": beam, "angles_deg": {"start": 7.0 * seed, "step": arc / views}, "pixel_mm": 1}
    if beam == "fan":
        section |= {"pixel_mm": 2, "source_origin_mm": 2 * columns, "source_detector_mm": 4 * columns}
    geometry = Geometry.from_spec({"geometry": section | {"center_px": center}}, (views, columns))
    rays = line_integrals(make_phantom("grains", fill * columns / 2, seed=seed), geometry, oversample=2)
    rays = add_noise(rays * 2 / rays.max(), photons, seed)[0]
    report = report_of(rays, geometry=section, input={"kind": "line_integrals"})
    found, error = found_and_error(report, "center_px")
    return found - center, error

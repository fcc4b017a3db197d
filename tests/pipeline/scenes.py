"""Scans of known objects, with exact line integrals."""

import numpy as np

import trex_core
from trex_core.geometry import Geometry
from trex_core.simulation import Ellipsoid, line_integrals, rasterize


def scanner(beam="fan", angles=range(0, 360, 2), size=64, slices=None, **changes):
    """Voxels of 1 mm, and a detector that sees them all."""
    magnification = 1 if beam == "parallel" else 2
    columns = changes.get("columns", size + 4)
    fields = {"beam": beam, "angles_deg": np.array(angles, float), "columns": columns, "voxel_mm": 1.0}
    fields |= {"pixel_mm": magnification, "center_px": (columns - 1) / 2, "shape": (size, size)}
    if beam != "parallel":
        fields |= {"source_origin_mm": 2.0 * size, "source_detector_mm": 4.0 * size}
    if slices:
        rows = changes.get("rows", slices)
        fields |= {"rows": rows, "pixel_height_mm": magnification, "center_row_px": (rows - 1) / 2}
        fields |= {"shape": (slices, size, size)}
    return Geometry.circular(**fields | changes)


def rod(radius=26, height=1000):
    """Taller than any scan, with two inclusions that tell left from right and up from down."""
    return [
        Ellipsoid(0.02, (0, 0, 0), (height, radius, radius)),
        Ellipsoid(0.02, (2, 0.3 * radius, -0.4 * radius), (0.25 * radius,) * 3),
        Ellipsoid(-0.01, (-2, -0.4 * radius, 0.1 * radius), (0.2 * radius, 0.2 * radius, 0.3 * radius)),
    ]


def spec_for(geometry, volume=None, **method):
    names = ["beam", "pixel_mm", "center_px"]
    names += ["source_origin_mm", "source_detector_mm"] * geometry.has_point_source
    names += ["pixel_height_mm", "center_row_px"] * geometry.is_3d
    grid = {"shape": list(geometry.shape), "voxel_mm": geometry.voxel_mm}
    grid["center_mm"] = list(geometry.grid.center_mm[-len(geometry.shape) :])
    return {
        "input": {"kind": "line_integrals"},
        "geometry": {name: getattr(geometry.circle, name) for name in names}
        | {"angles_deg": geometry.angles_deg.tolist()},
        "volume": grid | (volume or {}),
        "method": method,
    }


def run(geometry, phantom, volume=None, **method):
    """The result, and the truth."""
    data, truth = line_integrals(phantom, geometry, oversample=2), rasterize(phantom, geometry)
    return trex_core.reconstruct(data, spec_for(geometry, volume, **method), reference=truth), truth


def codes(result, level="warning"):
    return {finding.code for finding in result.findings if finding.level == level}

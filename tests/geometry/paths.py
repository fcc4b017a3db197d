"""Small scans on every kind of path."""

import numpy as np
from scipy.spatial.transform import Rotation

from trex_core import Geometry
from trex_core.simulation import Ellipsoid, line_integrals, rasterize

CONE = {"beam": "cone", "pixel_mm": 2, "source_origin_mm": 80, "source_detector_mm": 160}
PARALLEL = {"beam": "parallel", "pixel_mm": 1}


def circle(views=60, arc=360, **fields):
    return CONE | {"angles_deg": {"step": arc / views}} | fields


def vectors_of(section, shape):
    return Geometry.from_spec({"geometry": section}, shape).vectors_mm.copy()


def wobbling(views=60, degrees=1.5):
    vectors = vectors_of(circle(views), (views, 36, 40)).reshape(views, 4, 3)
    turns = Rotation.from_rotvec(np.random.default_rng(0).normal(0, degrees, (views, 3)), degrees=True)
    return np.einsum("vij,vkj->vki", turns.as_matrix(), vectors).reshape(views, 12)


def two_circles():
    """About z and about x."""
    first = vectors_of(circle(30), (30, 40, 40))
    return np.vstack([first, first.reshape(-1, 3)[:, [2, 0, 1]].reshape(-1, 12)])


# The geometry section, the projections' shape, and the volume's.
PATHS = {
    "helix": (circle(180, 1080, helix_mm_per_turn=16), (180, 18, 40), (32, 32, 32)),
    "falling helix": (circle(180, -1080, helix_mm_per_turn=16), (180, 18, 40), (32, 32, 32)),
    "lamino": (circle(lamino_deg=25), (60, 40, 40), (32, 32, 32)),
    "parallel lamino": (
        PARALLEL | {"angles_deg": {"step": 6}, "lamino_deg": -25},
        (60, 40, 40),
        (32, 32, 32),
    ),
    "curved": (circle(detector="curved"), (60, 36, 40), (32, 32, 32)),
    "wobbling": ({"beam": "cone", "vectors_mm": wobbling().tolist()}, (60, 36, 40), (32, 32, 32)),
    "two circles": ({"beam": "cone", "vectors_mm": two_circles().tolist()}, (60, 40, 40), (32, 32, 32)),
}
BODY = [
    Ellipsoid(0.04, (0, 0, 0), (11, 12, 10), 20),
    Ellipsoid(0.04, (4, 4, -3), (3, 3, 3)),
    Ellipsoid(-0.03, (-4, -3, 2), (3, 4, 3)),
]


def scan_on(name):
    """Exact line integrals, their spec, the truth and the geometry."""
    section, shape, grid = PATHS[name]
    spec = {"geometry": dict(section), "volume": {"shape": list(grid), "voxel_mm": 1}}
    spec["input"] = {"kind": "line_integrals"}
    geometry = Geometry.from_spec(spec, shape)
    return line_integrals(BODY, geometry, oversample=2), spec, rasterize(BODY, geometry), geometry

"""Geometries whose sizes divide no block, and the arrays to go with them."""

import numpy as np

from tests.backends.dense import small_geometry
from trex_core.geometry import Geometry, paths


def bent(circle, climb_deg=0, rise_mm=0):
    views = paths.lifted(
        paths.tilted(circle.views, climb_deg), rise_mm * np.linspace(-1, 1, circle.view_count)
    )
    return Geometry(circle.grid, circle.detector, views)


GEOMETRIES = {
    "parallel": small_geometry("parallel"),
    "fan": small_geometry("fan"),
    "stack": small_geometry("parallel", is_3d=True),
    "cone": small_geometry("cone"),
    "aligned": small_geometry(
        "parallel", angles_deg=np.arange(8) * 45.0, pixel_mm=1.0, center_px=9.0, shape=(11, 11)
    ),
    "wide fan": small_geometry("fan", source_origin_mm=9.0, source_detector_mm=15.0, shape=(3, 16)),
    "fine detector": small_geometry("cone", pixel_mm=0.3, pixel_height_mm=0.2, shape=(3, 4, 5)),
    "coarse detector": small_geometry(
        "cone", columns=3, center_px=1.2, rows=2, center_row_px=0.4, pixel_mm=6.0, pixel_height_mm=7.0
    ),
    "off centre": small_geometry("cone", center_mm=(2.5, -3.0, 4.0), center_px=2.0),
    "one row": small_geometry("cone", rows=1, center_row_px=0.0, shape=(1, 10, 11)),
    "several blocks": small_geometry(
        "fan", views=3, columns=53, center_px=27.1, shape=(135, 137), voxel_mm=0.3
    ),
    "tall": small_geometry(
        "cone",
        views=2,
        columns=9,
        center_px=4.1,
        rows=131,
        center_row_px=63.0,
        pixel_height_mm=1.7,
        shape=(133, 3, 5),
    ),
    "deep": small_geometry(
        "cone", views=3, rows=45, center_row_px=20.3, pixel_height_mm=1.9, shape=(51, 4, 5)
    ),
    "rays in parts": small_geometry("cone", views=3, rows=3, center_row_px=1.1, shape=(2, 19, 21)),
    "helix": bent(small_geometry("cone", shape=(29, 5, 6)), rise_mm=12),
    "laminography": bent(small_geometry("cone"), climb_deg=55),
    "parallel laminography": bent(small_geometry("parallel", is_3d=True), climb_deg=-20),
    "several launches": small_geometry("fan", views=131, shape=(5, 6)),
}


def noise(shape, seed=0, low=-1.0, high=1.0):
    return np.random.default_rng(seed).uniform(low, high, shape).astype(np.float32)


def assert_close(actual, expected, tolerance=1e-4):
    """The largest error is small against the largest value."""
    assert actual.shape == expected.shape
    assert np.abs(actual - expected).max(initial=0) <= tolerance * np.abs(expected).max(initial=0)

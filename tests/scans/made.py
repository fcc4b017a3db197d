"""Small scans with a known truth, from exact line integrals of off-centre ellipsoids."""

import numpy as np

from trex_core import Spec
from trex_core.scans import examine, open_scan
from trex_core.simulation import Ellipsoid, line_integrals, make_geometry

AIR, DARK = 30_000, 100


def phantom(radius):
    return [
        Ellipsoid(
            0.7 / radius, (0, 0.05 * radius, -0.05 * radius), (4 * radius, 0.8 * radius, 0.65 * radius), 20
        ),
        Ellipsoid(
            1.5 / radius,
            (0.02 * radius, 0.4 * radius, 0.1 * radius),
            (0.5 * radius, 0.2 * radius, 0.1 * radius),
        ),
        Ellipsoid(2.0 / radius, (-0.1 * radius, -0.3 * radius, -0.3 * radius), (0.15 * radius,) * 3),
    ]


def project(beam="parallel", size=48, views=60, rows=None, arc=None, shift=0.0, fill=0.9, **changes):
    """Line integrals, their geometry, and the spec's geometry section without the centre."""
    geometry = make_geometry(beam, size, views, slices=rows, voxel_mm=0.1, arc_deg=arc)
    geometry = geometry.changed(center_px=geometry.circle.center_px + shift, **changes)
    section = {"beam": beam, "angles_deg": geometry.angles_deg.tolist(), "pixel_mm": geometry.circle.pixel_mm}
    if geometry.has_point_source:
        section |= {
            "source_origin_mm": geometry.circle.source_origin_mm,
            "source_detector_mm": geometry.circle.source_detector_mm,
        }
    return line_integrals(phantom(fill * size * 0.05), geometry, oversample=2), geometry, section


def raw(integrals):
    """Counts, flat and dark of a detector with uneven gain."""
    gain = AIR * (1 + 0.1 * np.random.default_rng(0).uniform(-1, 1, integrals.shape[1:]))
    images = (DARK + gain * np.exp(-integrals), DARK + gain, np.full(gain.shape, DARK))
    return [np.rint(image).astype(np.uint16) for image in images]


def opened(source, *, weights=None, root=None, **sections):
    return open_scan(source, Spec.parse(sections), weights=weights, root=root)


def report_of(source, *, root=None, limits=None, **sections):
    return examine(source, Spec.parse(sections), root=root, limits=limits)[0]


def codes(report, level="warning"):
    return {finding.code for finding in report.findings if finding.level == level}


def value(report, field):
    return next(entry for entry in report.values if entry.field == field)


def assert_matches(scan, integrals, geometry=None, tolerance=2e-3):
    np.testing.assert_allclose(scan.line_integrals(), integrals, atol=tolerance)
    if geometry is not None:
        np.testing.assert_allclose(scan.geometry.angles_deg, geometry.angles_deg, atol=1e-3)
        assert abs(scan.geometry.circle.center_px - geometry.circle.center_px) <= 0.25

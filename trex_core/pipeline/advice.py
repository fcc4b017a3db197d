"""Warnings about scans and settings that cannot give a right image."""

from collections.abc import Iterator

from trex_core.errors import InputError
from trex_core.geometry import Geometry
from trex_core.geometry.coverage import detector_reach_px, find_coverage, needed_span_deg
from trex_core.spec.options import MethodOptions
from trex_core.spec.report import Finding

_ANGLES = "geometry.angles_deg"
_DARKEST_LINE_INTEGRAL = 15


def check_clearance(geometry: Geometry, object_radius_mm: float) -> None:
    """A detector exactly on the axis is a convention, not a place, so it passes."""
    behind = (
        geometry.nearest.source_detector_mm - geometry.nearest.source_origin_mm
        if geometry.has_point_source and not geometry.is_steep
        else 0
    )
    if 1e-6 * geometry.nearest.source_origin_mm < behind < 0.9 * object_radius_mm:
        raise InputError(
            f"puts the detector {behind:.3g} mm behind the axis, inside the object, which reaches "
            f"{object_radius_mm:.3g} mm; measure it from the source",
            "geometry.source_detector_mm",
        )


def method_findings(method: MethodOptions, peak: float, has_weights: bool) -> Iterator[Finding]:
    if method.is_overrelaxed:
        message = (
            "With alpha above 2 each step overshoots by more than it corrects, so the run may not settle."
        )
        yield Finding(level="warning", code="overrelaxed", message=message, field="method.alpha")
    if getattr(method, "noise", None) == "poisson" and not has_weights and peak > _DARKEST_LINE_INTEGRAL:
        message = (
            f"The scan has no counts, so Poisson weights are exp(−p). With p up to {peak:.3g} they all but "
            "discard the object. Give the weights, or use gaussian noise."
        )
        yield Finding(level="warning", code="dark_weights", message=message, field="method.noise")


def coverage_findings(geometry: Geometry) -> Iterator[Finding]:
    turn = find_coverage(geometry.angles_deg, 360)
    distinct, kind = geometry.view_count - turn.repeats, geometry.views.path.kind
    if kind == "free":
        return
    if kind == "lamino":
        message = (
            "Laminography sees no ray along the slices, so flat faces that lie in them are blurred in depth."
        )
        yield Finding(level="info", code="laminography", message=message, field="geometry.lamino_deg")
    if distinct == 1:
        message = "One view holds no depth: the image is only that view smeared along its rays."
        yield Finding(level="warning", code="one_view", message=message, field=_ANGLES)
        return
    if turn.repeats and kind != "helix":
        message = (
            f"{turn.repeats} of the views repeat another's angle, as a last view at 360° does; "
            "no direction is counted twice."
        )
        yield Finding(level="info", code="repeated_views", message=message, field=_ANGLES)
    half_turn = find_coverage(geometry.angles_deg, 180)
    needed_deg = needed_span_deg(geometry)
    if half_turn.span_deg < 175:
        message = (
            f"The views cover {half_turn.span_deg:.0f}° of the 180° needed, so edges along the missing "
            "directions will blur or vanish. Check the angles."
        )
        yield Finding(level="warning", code="limited_angle", message=message, field=_ANGLES)
    elif geometry.has_point_source and turn.span_deg < needed_deg - 1:
        message = (
            f"The views cover {turn.span_deg:.0f}°, but this {geometry.nearest.beam} beam needs 180° plus "
            f"its fan, {needed_deg:.0f}°. One side of the image may be shaded and blurred."
        )
        yield Finding(level="warning", code="short_scan_incomplete", message=message, field=_ANGLES)

    near, far = sorted(detector_reach_px(geometry))
    if near < far / 2 and turn.arcs_deg:
        message = (
            f"The detector is offset, which needs a full turn, but the views cover {turn.span_deg:.0f}°. "
            f"Only what lies within {max(near, 0):.0f} pixels of the axis is seen from all sides."
        )
        yield Finding(level="warning", code="offset_detector", message=message, field="geometry.center_px")


def truncation_finding(method: MethodOptions) -> Finding:
    message = (
        "The projections do not fall to air at the detector's sides: the object is wider than the detector, "
        "or the air level is off. Shapes will be right, but values may be shifted, most near the rim. "
        "The sample's diameter, if you know it, mends that."
    )
    if getattr(method, "padding", None) == "zero":
        message += " Zero padding makes that rim bright."
    return Finding(level="warning", code="truncated", message=message, field="preprocess.sample_diameter_mm")

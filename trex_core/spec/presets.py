"""Tells the choices in a spec, which suit other scans, from the facts of the scan that it was written for."""

from collections.abc import Collection, Mapping
from typing import Any, Literal

from trex_core.spec import FIRST_VERSION, Spec

Fact = Literal["center", "angles", "distances", "air", "grid", "files", "chosen"]
_FACTS: dict[Fact, str] = {
    "center": "geometry.center_px geometry.center_row_px geometry.tilt_deg geometry.slant_deg "
    "geometry.shifts_px",
    "angles": "geometry.angles_deg geometry.helix_mm_per_turn geometry.lamino_deg geometry.heights_mm "
    "geometry.vectors_mm geometry.matrices input.angles",
    "distances": "geometry.beam geometry.source_origin_mm geometry.source_detector_mm geometry.pixel_mm "
    "geometry.pixel_height_mm geometry.detector",
    "air": "preprocess.air_counts preprocess.air_offset",
    "files": "preprocess.skip_views input.skip_files",
    "chosen": "method.chosen",
}
# A run fills these in from its scan, so in a resolved spec they are no choices.
_RESOLVED_FACTS: dict[Fact, str] = {
    "grid": "volume.shape volume.voxel_mm volume.center_mm",
    "files": "input.kind input.axes input.unsigned geometry.flip_columns geometry.flip_rows "
    "preprocess.clean_fields preprocess.mask_slits preprocess.remove_zingers preprocess.level_air",
}
_OLD_DEFAULTS = {"preprocess.remove_rings": False, "method.clear_corners": False}
_DEFAULTS = {"preprocess.fill_bad_pixels": True, "preprocess.bin": 1, "views.start": 0, "views.step": 1}


def split_choices(
    spec: Mapping[str, Any] | None, keep: Collection[Fact] = ()
) -> tuple[dict[str, Any], dict[Fact, dict[str, Any]]]:
    """The spec without its facts, other than those to `keep`; and all its facts, by kind and dotted field."""
    parsed = Spec.parse(spec)
    written = parsed.model_dump(
        mode="json", exclude_unset=True, exclude_none=True, exclude={"cuts", "version"}
    )
    fields = {f"{section}.{name}": value for section, part in written.items() for name, value in part.items()}
    is_old = parsed.first_resolved_by() == FIRST_VERSION
    dropped = _DEFAULTS | (_OLD_DEFAULTS if is_old else {})
    fields = {field: value for field, value in fields.items() if dropped.get(field) != value}
    facts: dict[Fact, dict[str, Any]] = {}
    for kind, names in [*_FACTS.items(), *(_RESOLVED_FACTS.items() if is_old or parsed.version else ())]:
        for field in names.split():
            if fields.get(field, "auto") != "auto":
                facts.setdefault(kind, {})[field] = fields[field] if kind in keep else fields.pop(field)
    choices: dict[str, Any] = {}
    for field, value in fields.items():
        section, name = field.split(".")
        choices.setdefault(section, {})[name] = value
    return choices, facts

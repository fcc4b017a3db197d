"""Where the source, the detector and the volume are."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from trex_core.spec.base import Count, Length, Number, Range, Section

Beam = Literal["parallel", "fan", "cone"]
ORBIT_FIELDS = (
    *("angles_deg", "source_origin_mm", "source_detector_mm", "pixel_height_mm", "center_px"),
    *("center_row_px", "tilt_deg", "slant_deg", "helix_mm_per_turn", "lamino_deg", "heights_mm"),
    *("flip_columns", "flip_rows"),
)
"""What vectors and matrices say by themselves."""


def _as_rows(table: Any) -> Any:
    """Takes NumPy's arrays too, and each view as a matrix."""
    table = table.tolist() if hasattr(table, "tolist") else table
    if not isinstance(table, list):
        return table
    rows = [row.tolist() if hasattr(row, "tolist") else row for row in table]
    is_nested = [isinstance(row, list) and all(isinstance(part, list) for part in row) for row in rows]
    return [
        [n for part in row for n in part] if nested else row
        for row, nested in zip(rows, is_nested, strict=True)
    ]


_FileName = Annotated[str, Field(min_length=1, max_length=1000)]
_Table = Annotated[list[list[Number]], Field(min_length=1), BeforeValidator(_as_rows)]


class AngleSteps(Section):
    """Evenly spaced angles."""

    start: Number = 0
    """Angle of the first view, in degrees."""
    step: Number
    """Degrees from one view to the next; negative for the other direction."""


class GeometrySpec(Section):
    """The scanner. Pixel positions and sizes are on the images as stored: not flipped, cropped or binned."""

    beam: Beam | None = None
    """Shape of the beam."""
    angles_deg: AngleSteps | Annotated[list[Number], Field(min_length=1)] | None = None
    """The angle of every view of the whole scan."""
    pixel_mm: Length | None = None
    """Pitch of the columns at the detector."""
    pixel_height_mm: Length | None = None
    """Pitch of the rows at the detector. Left out: square pixels."""
    source_origin_mm: Length | None = None
    """Distance from the source to the rotation axis."""
    source_detector_mm: Length | None = None
    """Distance from the source to the detector."""
    center_px: Number | Literal["auto"] = "auto"
    """Column, counted from 0, onto which the rotation axis projects."""
    center_row_px: Number | None = None
    """Row, counted from 0, that the central ray hits. Left out: the middle."""
    tilt_deg: Annotated[Number, Field(ge=-45, le=45)] | None = None
    """In-plane detector tilt: positive when the top of the axis leans towards higher columns."""
    slant_deg: Annotated[Number, Field(ge=-30, le=30)] | None = None
    """Turn of the detector about the vertical: positive when higher columns lie farther from the source."""
    detector: Literal["flat", "curved"] | None = None
    """`curved` is a cylinder about the source, with the pixel measured along the arc. Left out: flat."""
    helix_mm_per_turn: Number | None = None
    """How far source and detector rise as the angle grows by 360°. Left out: a circle."""
    lamino_deg: Annotated[Number, Field(ge=-85, le=85)] | Literal["auto"] | None = None
    """For laminography: the angle by which the rays climb. `auto` finds it. Left out: 0."""
    heights_mm: Annotated[list[Number], Field(min_length=1)] | None = None
    """For stacked circles: the height of source and detector in each view of the whole scan."""
    shifts_px: Annotated[list[list[Number]], BeforeValidator(_as_rows)] | None = None
    """For each view of the whole scan, the [rows, columns] by which its image lies too far on."""
    vectors_mm: _FileName | _Table | None = None
    """In place of an orbit, a file or twelve numbers a view: the source, the detector's centre, and the steps
    to the next column and the next row, each as x, y, z."""
    matrices: _FileName | _Table | None = None
    """In place of an orbit, a file or a 3 × 4 matrix a view, from (x, y, z, 1) in mm to (column, row, 1)."""
    flip_columns: bool | None = None
    """The images are stored mirrored, left for right. Left out: no, unless the files say so."""
    flip_rows: bool | None = None
    """The images are stored upside down. Left out: no, unless the files say so."""

    def stated(self, names: Iterable[str]) -> list[str]:
        """Those that say more than leaving them out would."""
        return [
            name
            for name in names
            if getattr(self, name) not in (None, False, [])
            and (name, getattr(self, name)) != ("center_px", "auto")
        ]

    @field_validator("vectors_mm", "matrices", "shifts_px")
    @classmethod
    def _rows_are_whole(cls, table: Any, field: Any) -> Any:
        count = {"shifts_px": (2,), "matrices": (12,), "vectors_mm": (12, 6)}[field.field_name]
        for view, row in enumerate(table if isinstance(table, list) else ()):
            if len(row) not in count or len(row) != len(table[0]):
                raise ValueError(f"has {len(row)} numbers in view {view}, but each view needs {count[0]}")
        return table

    @model_validator(mode="after")
    def _one_path(self) -> Self:
        tables = self.stated(("vectors_mm", "matrices"))
        others = [*tables[1:], *self.stated((*ORBIT_FIELDS, *["pixel_mm"] * (self.matrices is None)))]
        others += ["detector"] * (self.detector == "curved") + self.stated(["shifts_px"])
        if tables and others:
            raise ValueError(f"{tables[0]} says where everything is, so remove {', '.join(others)}")
        return self

    @field_validator("beam", "detector", mode="before")
    @classmethod
    def _in_any_case(cls, beam: object) -> object:
        return beam.strip().lower() if isinstance(beam, str) else beam


class VolumeSpec(Section):
    """The grid of cubic voxels to reconstruct."""

    shape: Annotated[list[Count], Field(min_length=2, max_length=3)] | None = None
    """Voxels along [z, y, x], or [y, x] for one slice. Left out: the field of view."""
    voxel_mm: Length | None = None
    """Edge of a voxel. Left out: the pixel divided by the magnification."""
    center_mm: Annotated[list[Number], Field(min_length=2, max_length=3)] | None = None
    """Position of the grid's centre along [z, y, x], from where the central ray meets the axis."""
    slices: Range | None = None
    """Reconstruct only these slices of the grid."""
    extend: bool | None = None
    """Model the parts of the object that lie outside the grid. Left out: when the data shows some."""


class ViewsSpec(Range):
    """A slice of the scan's views."""

    step: Count = 1
    """Use every `step`-th view."""

"""Where the source, the detector and the volume are."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from trex_core.spec.base import Count, Length, Number, Range, Section

Beam = Literal["parallel", "fan", "cone"]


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
    flip_columns: bool | None = None
    """The images are stored mirrored, left for right. Left out: no, unless the files say so."""
    flip_rows: bool | None = None
    """The images are stored upside down. Left out: no, unless the files say so."""

    @field_validator("beam", mode="before")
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

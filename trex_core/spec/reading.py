"""How the files become line integrals."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from trex_core.spec.base import Count, Index, Number, Positive, Range, Section

Axis = Literal["view", "row", "column"]
Kind = Literal["line_integrals", "counts"]
Name = Annotated[str, Field(min_length=1, max_length=1000)]


class RawSpec(Section):
    """How pixels lie in files that have no header."""

    rows: Count
    columns: Count
    type: Literal["uint8", "uint16", "int16", "uint32", "int32", "float32", "float64"]
    big_endian: bool = False
    header_bytes: Index = 0
    """Skipped at the start of each file."""
    image_header_bytes: Index = 0
    """Skipped before each image."""


class InputSpec(Section):
    """What the files hold."""

    kind: Kind | None = None
    """`counts` for intensities on any scale, `line_integrals` once the logarithm has been taken."""
    axes: list[Axis] | None = None
    """Order of the array's axes."""
    data: Name | None = None
    """The projections: a name inside the file, or a pattern of file names such as `tomo_*.tif`."""
    flat: Name | None = None
    """The flat field, named like `data`."""
    dark: Name | None = None
    """The dark field, named like `data`."""
    angles: Name | None = None
    """The list of angles, named like `data`."""
    unsigned: bool | None = None
    """Read signed whole numbers as unsigned. Left out: if the values wrap round."""
    skip_files: list[Name] | None = None
    """Images of a numbered series to leave out, such as damaged ones. The others keep their angles."""
    raw: RawSpec | None = None
    """For `.raw`, `.bin` and `.img` files: the size and type of their images."""

    @field_validator("axes")
    @classmethod
    def _each_axis_once(cls, axes: list[Axis] | None) -> list[Axis] | None:
        if axes is not None and (len(set(axes)) != len(axes) or not {"view", "column"} <= set(axes)):
            raise ValueError("must name view and column, and row if the scan has rows, once each")
        return axes


class PhaseSpec(Section):
    energy_kev: Positive | None = None
    """Left out: as the files say."""
    distance_mm: Positive | None = None
    """From the object to the detector. Left out: as the files or the geometry say."""
    delta_beta: Positive
    """The material's refractive decrement over its absorption index. More smooths more."""


class PreprocessSpec(Section):
    """Corrections made before reconstruction."""

    air_counts: Positive | None = None
    """Counts of the open beam, used in place of a flat field. Left out: found from the data."""
    air_offset: Number | None = None
    """Line integral of air, subtracted from every ray. Left out: 0, unless `input.kind` is guessed too."""
    fill_bad_pixels: bool = True
    """Fill dead and hot pixels of counts from their neighbours. NaN and infinity are always filled."""
    clean_fields: bool | None = None
    """Leave faulty frames and zingers out of flats and darks, and follow flats that drift. Left out: on."""
    mask_slits: bool | None = None
    """Take the shadows of slits at the detector's edges as air. Left out: if there are such, and no flat."""
    remove_zingers: bool | None = None
    """Fill the bright specks of stray hits in the projections. Left out: if there are such."""
    level_air: bool | None = None
    """Bring the air at the sides of each view to 0. Left out: if the sides are clearly air, and not 0."""
    remove_rings: bool | None = None
    """Subtract the stripes that become rings. Left out: if they stand clear of the noise."""
    ring_strength: Annotated[Number, Field(ge=0.25, le=8)] | None = None
    """Above 1 takes wider stripes too, and more of what is concentric with the axis. Left out: 1."""
    align_views: bool | None = None
    """Find and undo each view's shift, as from a stage that jitters. The object stays in place."""
    beam_hardening: Literal["auto"] | Annotated[list[Number], Field(min_length=1, max_length=6)] | None = None
    """`auto` fits a curve that makes each material uniform; or give c1, c2, ... of c1·p + c2·p² + ..."""
    reduce_metal: bool | None = None
    """Reduce the streaks around metal, which itself stays in the image."""
    sample_diameter_mm: Positive | None = None
    """Of a sample that is wider than the field of view. It makes the values inside right."""
    phase: PhaseSpec | None = None
    """Paganin's phase retrieval, for an object of one material."""
    skip_views: list[Index] | None = None
    """Views to leave out, counted from 0. Left out: those that are blocked, or show no object."""
    rows: Range | None = None
    """Keep only these rows of the detector."""
    columns: Range | None = None
    """Keep only these columns of the detector."""
    bin: Count = 1
    """Average this many pixels along each side, after cropping."""

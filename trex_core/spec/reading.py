"""How the files become line integrals."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from trex_core.spec.base import Count, Index, Number, Positive, Range, Section

Axis = Literal["view", "row", "column"]
Kind = Literal["line_integrals", "counts"]
Name = Annotated[str, Field(min_length=1, max_length=1000)]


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

    @field_validator("axes")
    @classmethod
    def _each_axis_once(cls, axes: list[Axis] | None) -> list[Axis] | None:
        if axes is not None and (len(set(axes)) != len(axes) or not {"view", "column"} <= set(axes)):
            raise ValueError("must name view and column, and row if the scan has rows, once each")
        return axes


class PreprocessSpec(Section):
    """Corrections made before reconstruction."""

    air_counts: Positive | None = None
    """Counts of the open beam, used in place of a flat field. Left out: found from the data."""
    air_offset: Number | None = None
    """Line integral of air, subtracted from every ray. Left out: 0, unless `input.kind` is guessed too."""
    fill_bad_pixels: bool = True
    """Fill dead and hot pixels of counts from their neighbours. NaN and infinity are always filled."""
    remove_rings: bool = False
    """Subtract the stripes that become rings. Also fades thin features that are concentric with the axis."""
    skip_views: list[Index] | None = None
    """Views to leave out, counted from 0, such as those taken while the beam was off."""
    rows: Range | None = None
    """Keep only these rows of the detector."""
    columns: Range | None = None
    """Keep only these columns of the detector."""
    bin: Count = 1
    """Average this many pixels along each side, after cropping."""

"""How attenuation becomes the values of a file."""

from typing import Annotated

from pydantic import Field, field_validator

from trex_core.spec.base import Number, Positive, Section


class OutputSpec(Section):
    """The values in files. A volume in memory is always attenuation in 1/mm."""

    range: Annotated[list[Number], Field(min_length=2, max_length=2)] | None = None
    """The values of black and white in 8 and 16 bits, so that specimens compare. Left out: the extremes."""
    water_per_mm: Positive | None = None
    """Water's attenuation in this scan. With it, files hold Hounsfield units, and so does the range."""

    @field_validator("range")
    @classmethod
    def _rises(cls, ends: list[float] | None) -> list[float] | None:
        if ends and ends[0] >= ends[1]:
            raise ValueError("must rise from black to white")
        return ends

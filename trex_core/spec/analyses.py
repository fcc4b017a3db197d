"""Two questions that can be asked of a scan, and their answers. docs/trust.md explains them."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from trex_core.spec.base import Index, Length, Number, Section

Contrast = Annotated[Number, Field(gt=0, le=1)]
CONTRASTS = (1.0, 0.5, 0.2)


class PoreQuestion(Section):
    """What can this image show?"""

    kind: Literal["detectability"] = "detectability"
    contrasts: Annotated[list[Contrast], Field(min_length=1, max_length=6)] = Field(default=list(CONTRASTS))
    """Shares of the surrounding material's attenuation that a pore lacks. 1 is empty."""
    slice: Index | None = None
    """Of the result, around which the test is made. Left out: the middle."""


class ViewsQuestion(Section):
    """How few views do I need?"""

    kind: Literal["study"] = "study"
    snr_db: Annotated[Number, Field(ge=0, le=80)] | None = None
    """The quality to reach. Left out, with no `pore_mm`: within 1 dB of half the views."""
    pore_mm: Length | None = None
    """The diameter of the smallest empty pore that must be shown."""
    slice: Index | None = None
    """Of the result, around which the study is made. Left out: the middle."""


Question = Annotated[PoreQuestion | ViewsQuestion, Field(discriminator="kind")]


class _Answer(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True, defer_build=True)


class PoreLimit(_Answer):
    """Diameters are None if no pore that fits the object passes."""

    contrast: float
    keeps_half_mm: float | None
    """The smallest pore that keeps half its contrast."""
    above_noise_mm: float | None
    """The smallest that stands three deviations clear of the image's noise and texture."""
    shown_mm: float | None
    """The smallest that does both."""
    kept: list[tuple[float, float]]
    """Each diameter in mm, with the share of its contrast that it keeps."""


class PoreAnswer(_Answer):
    kind: Literal["detectability"] = "detectability"
    summary: str
    slice: int
    limits: list[PoreLimit]


class Trial(_Answer):
    method: str
    views: int
    step: int
    """Every `step`-th of the scan's views."""
    snr_db: float
    """Estimated against the object itself."""
    pore_mm: float | None
    """The smallest empty pore that is shown, if a pore size was asked for."""
    passes: bool


class ViewsAnswer(_Answer):
    kind: Literal["study"] = "study"
    summary: str
    slice: int
    views: int
    """Of the whole scan."""
    trials: list[Trial]
    """In the order of the images."""
    fewest_views: dict[str, int | None]
    """For each method; None if not even half the views pass."""


Answer = Annotated[PoreAnswer | ViewsAnswer, Field(discriminator="kind")]

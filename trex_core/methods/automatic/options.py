"""Options of the automatic method."""

from typing import Annotated, Literal

from pydantic import Field

from trex_core.spec.base import Number, Positive, Section, Sweeps
from trex_core.spec.options import MethodOptions

Effort = Literal["fast", "balanced", "best"]
Character = Literal["materials", "mixed", "smooth"]


class Choice(Section):
    """What the automatic method chose for one scan, grid and set of views."""

    weight: Annotated[Number, Field(ge=1e-9, le=1e6)]
    """Of the prior against the data, before `sharpness` is applied."""
    character: Character
    """The prior: for a few uniform materials, for edges with texture between them, or for smooth objects."""
    typical_value: Positive
    """The attenuation, in 1/mm, to which the prior's thresholds are scaled."""
    nonnegative: bool
    """Whether negative values are ruled out."""
    sweeps: Sweeps
    """Passes over all views."""
    noise: Annotated[Number, Field(ge=1e-6, le=1e6)] | None = None
    """On a dense scan: the noise of its FBP over `typical_value`. The run then starts from that FBP."""


class AutoSpec(MethodOptions):
    """Chooses its own parameters from the data."""

    name: Literal["auto"] = "auto"
    sharpness: Annotated[Number, Field(ge=-2, le=2)] = 0
    """From -2, smoother, to 2, sharper and noisier. 0 is what the data supports best."""
    effort: Effort = "balanced"
    """How long to search and refine."""
    chosen: Choice | None = None
    """Filled in by a run. If given, there is no search and `effort` has no effect."""

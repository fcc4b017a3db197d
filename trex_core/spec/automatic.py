"""Options of the automatic method."""

from typing import Annotated, Literal

from pydantic import Field

from trex_core.spec.base import Number, Section

Effort = Literal["fast", "balanced", "best"]


class AutoSpec(Section):
    """Chooses its own parameters from the data."""

    name: Literal["auto"] = "auto"
    sharpness: Annotated[Number, Field(ge=-2, le=2)] = 0
    """From -2, smoother, to 2, sharper and noisier. 0 is what the data supports best."""
    effort: Effort = "balanced"
    """How long to search and refine."""

"""The methods and their options. Each method is its own model, so it refuses what it would not use."""

from typing import Annotated, Literal

from pydantic import Field

from trex_core.spec.analytic import FbpSpec
from trex_core.spec.automatic import AutoSpec
from trex_core.spec.base import Order, Positive, Section, Sweeps


class SartSpec(Section):
    """Simultaneous algebraic reconstruction: corrects the image one view at a time."""

    name: Literal["sart"] = "sart"
    sweeps: Sweeps = 30
    """Passes over all views."""
    alpha: Positive = 1
    """Relaxation."""
    order: Order = "golden"
    """Order in which the views are visited."""


MethodSpec = Annotated[AutoSpec | FbpSpec | SartSpec, Field(discriminator="name")]

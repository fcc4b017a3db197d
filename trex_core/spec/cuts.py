"""How a volume was cut into slabs."""

from typing import Annotated

from pydantic import Field

from trex_core.spec.base import Count, Section

SHARED_WORK = 10**10
"""Voxels × views above which a job is worth cutting for several workers: 512³ from 75 views."""


class Cuts(Section):
    """Filled in by a run. The same cuts give the same bits on the same kind of device."""

    slab_slices: Annotated[list[Count], Field(max_length=8)] = Field(default_factory=list)
    """The thickest slab at full resolution, at half of it, at a quarter, and so on. Empty: solved whole."""
    rounds: Annotated[Count, Field(le=8)] = 1
    """Passes over the slabs at full resolution. Each takes what lies outside a slab from the one before."""
    focus: bool = False
    """Solve the surroundings of the volume only at the lower resolutions."""

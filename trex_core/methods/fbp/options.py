"""Options of filtered back-projection."""

from typing import Literal

from trex_core.spec.options import MethodOptions

Filter = Literal["ramp", "shepp-logan", "cosine", "hamming", "hann"]


class FbpSpec(MethodOptions):
    """Filtered back-projection (FDK on cone beam): one fast pass, for scans with many views."""

    name: Literal["fbp"] = "fbp"
    filter: Filter = "ramp"
    """The plain ramp is sharpest; the others, in order, suppress more noise."""
    padding: Literal["edge", "zero"] = "edge"
    """How each row continues past the detector. `edge` suits objects wider than the detector."""
    clear_corners: bool = True
    """Also filter past the detector, so that air outside the field of view comes out as 0, not too bright."""

"""How the files become line integrals."""

from typing import Literal

from trex_core.spec.base import Section


class InputSpec(Section):
    """What the files hold."""

    kind: Literal["line_integrals", "counts"] | None = None
    """Whether the logarithm has been taken."""
    axes: list[Literal["view", "row", "column"]] | None = None
    """Order of the array's axes."""
    data: str | None = None
    """Name of the projections inside the file."""
    flat: str | None = None
    """Name of the flat field inside the file."""
    dark: str | None = None
    """Name of the dark field inside the file."""


class PreprocessSpec(Section):
    """Corrections made before reconstruction."""

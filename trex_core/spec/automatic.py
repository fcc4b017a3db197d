"""Options of the automatic method."""

from typing import Literal

from trex_core.spec.base import Section


class AutoSpec(Section):
    """Chooses its own parameters from the data."""

    name: Literal["auto"] = "auto"

"""Options of the solvers of the data term's prox."""

from typing import Literal

from pydantic import ValidationInfo, field_validator

from trex_core.spec.base import Sweeps
from trex_core.spec.options import SubsetSpec

Prox = Literal["sart", "art", "bicav", "os-sqs"]


class ProxSpec(SubsetSpec):
    prox: Prox = "sart"
    """Solver of the data term's proximal operator."""
    inner_sweeps: Sweeps = 2
    """Sweeps of that solver in each ADMM step."""

    @field_validator("prox")
    @classmethod
    def _art_has_no_subsets(cls, prox: Prox, info: ValidationInfo) -> Prox:
        if prox == "art" and info.data.get("views_per_subset", 1) != 1:
            raise ValueError("'art' corrects ray by ray; remove views_per_subset, or use another prox")
        return prox

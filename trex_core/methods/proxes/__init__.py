"""Solvers of the data term's proximal operator, argmin_x ‖A·x − p‖²_W + ‖x − u‖² / (2μ)."""

from trex_core.methods.proxes.augmented import AugmentedProx
from trex_core.methods.proxes.base import DataProx
from trex_core.methods.proxes.options import Prox
from trex_core.methods.proxes.surrogate import SurrogateProx


def prox_class(name: Prox) -> type[DataProx]:
    return SurrogateProx if name == "os-sqs" else AugmentedProx


__all__ = ["DataProx", "prox_class"]

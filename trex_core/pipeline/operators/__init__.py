"""The parts of TRex, for writing new priors and outer loops. All use the public layout and units."""

from trex_core.pipeline.operators.prior import Prior
from trex_core.pipeline.operators.projector import Projector
from trex_core.pipeline.operators.prox import DataProx

__all__ = ["DataProx", "Prior", "Projector"]

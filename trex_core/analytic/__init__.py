"""Reconstruction in a single pass."""

from trex_core.analytic.fbp import filtered_back_projection

__all__ = ["filtered_back_projection"]

"""Reconstruction in a single pass."""

from trex_core.methods.fbp.method import filtered_back_projection

__all__ = ["filtered_back_projection"]

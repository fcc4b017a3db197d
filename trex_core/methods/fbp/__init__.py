"""Reconstruction in a single pass."""

from trex_core.methods.fbp.method import FilteredBackProjection, filtered_back_projection

__all__ = ["FilteredBackProjection", "filtered_back_projection"]

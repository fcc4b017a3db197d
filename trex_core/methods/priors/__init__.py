"""Penalties on a volume: differences between neighbours, and wavelet coefficients."""

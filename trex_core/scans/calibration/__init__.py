"""Estimates from the data: the level of air, the rotation axis, and how far the object reaches."""

"""Looks for each fault of the instrument, reports it, and sets up its repair. A sound scan gets none."""

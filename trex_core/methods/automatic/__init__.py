"""The method that runs when a spec names none. docs/automatic.md explains it."""

from trex_core.methods.automatic.method import Automatic

__all__ = ["Automatic"]

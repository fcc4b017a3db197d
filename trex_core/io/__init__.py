"""Files in and out. Nothing here knows about geometry checks or corrections."""

from trex_core.io.volumes import read_array

__all__ = ["read_array"]

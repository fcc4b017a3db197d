"""Files in and out. Nothing here knows about geometry checks or corrections."""

from trex_core.io.files import Limits
from trex_core.io.volumes import read_array

__all__ = ["Limits", "read_array"]

"""From files or arrays to a `Scan`."""

from trex_core.scans.opening import examine, open_scan, raw_image
from trex_core.scans.scan import Scan

__all__ = ["Scan", "examine", "open_scan", "raw_image"]
